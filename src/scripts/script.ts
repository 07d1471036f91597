// One script, which is parsed at most once however many pages use it.
import { MAY_HAVE_EFFECT } from './effects.js';
import { MAX_PAGE_SCRIPT_LENGTH, type Summary, summarise } from './summary.js';

/** A longer script is not read. */
const MAX_SCRIPT_LENGTH = 3_000_000;

const STATIC_IMPORT = /(?:^|[\s;}])(?:import|(?:import|export)[\s{*][\w$\s,{}*]{0,2000}?from)\s*["']([^"'\n]+)["']/g;
const DYNAMIC_IMPORT = /\bimport\(\s*["']([^"'\n]+)["']\s*\)/g;

export class Script {
  /** Its text has a word that may affect an image. A page with no such script needs no parser. */
  readonly mayHaveEffect: boolean;
  /** These are the URLs of its imports, as they are written. */
  readonly imports: string[];
  readonly #path: string | undefined;
  #text: string;
  #summary: Summary | undefined;

  /** `path` is the place of its file in the site. An inline script has none. */
  constructor(text: string, path?: string) {
    const readable = text.length > MAX_SCRIPT_LENGTH ? '' : text;
    this.mayHaveEffect = MAY_HAVE_EFFECT.test(readable);
    // A bundle imports every route of the site on demand, so only an inline script's dynamic imports count.
    const imports = [
      ...readable.matchAll(STATIC_IMPORT),
      ...(path === undefined ? readable.matchAll(DYNAMIC_IMPORT) : []),
    ];
    this.imports = imports.map(([, specifier = '']) => specifier);
    this.#path = path;
    // A short script with no effect of its own may still hand images to a library.
    this.#text = this.mayHaveEffect || readable.length <= MAX_PAGE_SCRIPT_LENGTH ? readable : '';
  }

  /** The browser makes the text of an `on*` attribute the body of a listener on its element. */
  static forHandler(name: string, body: string): Script {
    return new Script(`this.${name} = function (event) {${body}\n}`);
  }

  get summary(): Summary {
    this.#summary ??= summarise(this.#text, this.#path);
    this.#text = '';
    return this.#summary;
  }
}
