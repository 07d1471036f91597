// One script, which is parsed at most once however many pages use it.
import { type BackgroundReading, backgroundReadingOf } from './background-reading.js';
import { type Restyling, restylingOf } from './restyling.js';
import { MAX_PAGE_SCRIPT_LENGTH, type Summary, summarise } from './summary.js';

/** A longer script is not read. */
const MAX_SCRIPT_LENGTH = 3_000_000;

const STATIC_IMPORT = /(?:^|[\s;}])(?:import|(?:import|export)[\s{*][\w$\s,{}*]{0,2000}?from)\s*["']([^"'\n]+)["']/g;
const DYNAMIC_IMPORT = /\bimport\(\s*["']([^"'\n]+)["']\s*\)/g;

/** Each of these patterns matches a plain sign that a script works with images. */
const STRONG_SIGNS = [
  /natural(Width|Height)|drawImage|tex(Sub)?Image|createImageBitmap|createPattern|Texture\(/,
  /new Image\b|document\.images|\.decode\(\)|\.complete\s*(\|\||&&|\?)/,
  /url\(.{0,40}\bsrc\b/,
  /images?_?(loaded|ready|map)|(for|load)_?images/i,
];
/** Nearly every bundle has one of these words, so they count only in a short script. */
const WEAK_SIGNS = /\b(src|coords|onload|load|complete)\b/;

export class Script {
  /** This is the place of its file in the site. An inline script has none. */
  readonly path: string | undefined;
  /** Its text has a word that may affect an image. A page with no such script needs no parser. */
  readonly mayHaveEffect: boolean;
  /** These are the URLs of its imports, as they are written. */
  readonly imports: string[];
  readonly restyling: Restyling;
  readonly backgroundReading: BackgroundReading | undefined;
  #text: string;
  #summary: Summary | undefined;

  constructor(source: string, path?: string) {
    const text = source.length > MAX_SCRIPT_LENGTH ? '' : source;
    const isShort = text.length <= MAX_PAGE_SCRIPT_LENGTH;
    this.path = path;
    this.mayHaveEffect = STRONG_SIGNS.some((sign) => sign.test(text)) || (isShort && WEAK_SIGNS.test(text));
    this.restyling = restylingOf(source);
    this.backgroundReading = backgroundReadingOf(source);
    // A bundle imports every route of the site on demand, so only an inline script's dynamic imports count.
    const imports = [...text.matchAll(STATIC_IMPORT), ...(path === undefined ? text.matchAll(DYNAMIC_IMPORT) : [])];
    this.imports = imports.map(([, specifier = '']) => specifier);
    // A short script with no effect of its own may still hand images to a library.
    this.#text = this.mayHaveEffect || isShort ? text : '';
  }

  /** The browser makes the text of an `on*` attribute the body of a listener on its element. */
  static forHandler(name: string, body: string): Script {
    return new Script(`this.${name} = function (event) {${body}\n}`);
  }

  get summary(): Summary {
    this.#summary ??= summarise(this.#text, this.path);
    this.#text = '';
    return this.#summary;
  }
}
