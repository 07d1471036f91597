import { readFileSync, statSync } from 'node:fs';
import { digest } from '../files/digest.js';
import { formatOfName } from '../formats.js';
import type { RewriteContext } from '../rewrite/context.js';
import { readPage } from '../rewrite/page.js';
import { restoreStylesheet } from '../site/stylesheets.js';
import { readTextFile } from '../site/web-root.js';
import { blankImage, LONGEST_BLANK } from './blank.js';

export interface Content {
  type: string;
  body: Buffer | string;
}

/** Those that a browser does not work out from the bytes. */
const TYPES: Record<string, string> = {
  html: 'text/html',
  htm: 'text/html',
  xhtml: 'application/xhtml+xml',
  css: 'text/css',
  js: 'text/javascript',
  mjs: 'text/javascript',
  json: 'application/json',
  svg: 'image/svg+xml',
  wasm: 'application/wasm',
};
/** A larger file, such as a video, is not served. */
const LARGEST = 20_000_000;

export const typeOf = (name: string): string =>
  TYPES[name.slice(name.lastIndexOf('.') + 1).toLowerCase()] ?? 'application/octet-stream';

/** The site as it was before any rewrite, with a blank of the same size for each picture. */
export class Contents {
  readonly #site: RewriteContext;
  readonly #stamps = new Map<string, Promise<string>>();

  constructor(site: RewriteContext) {
    this.#site = site;
  }

  async of(sitePath: string): Promise<Content | undefined> {
    const { catalog, files } = this.#site;
    if (formatOfName(sitePath)) await catalog.examine([sitePath]);
    const { asset } = formatOfName(sitePath) ? catalog.get(sitePath) : {};
    if (
      asset &&
      asset.original.format !== 'svg' &&
      Math.max(asset.natural.width, asset.natural.height) <= LONGEST_BLANK
    )
      return { type: 'image/gif', body: blankImage(asset.natural) };
    const lookup = files.lookUp(sitePath);
    if (lookup.status !== 'found') return undefined;
    const [file, type] = [files.fileOf(lookup.path), typeOf(sitePath)];
    try {
      if (type === 'text/css') return { type, body: restoreStylesheet(readTextFile(file)).bytes };
      if (type.includes('html')) return { type, body: readPage(files, lookup.path).original.bytes };
      return statSync(file).size > LARGEST ? undefined : { type, body: readFileSync(file) };
    } catch {
      return undefined;
    }
  }

  /** Changes whenever the content does. */
  stampOf(sitePath: string): Promise<string> {
    const stamp =
      this.#stamps.get(sitePath) ?? this.of(sitePath).then((content) => (content ? digest(content.body) : ''));
    this.#stamps.set(sitePath, stamp);
    return stamp;
  }
}
