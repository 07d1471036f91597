import { readFileSync, statSync } from 'node:fs';
import { digest } from '../files/digest.js';
import { formatOfName } from '../formats.js';
import type { RewriteContext } from '../rewrite/site-rewriter.js';
import { readPage } from '../site/read-page.js';
import { restoreStylesheet } from '../site/undo.js';
import { readTextFile } from '../site/web-root.js';
import { blankImage, MAX_BLANK_SIDE } from './blank.js';

export interface Content {
  type: string;
  body: Buffer | string;
}

/** The media types that a browser cannot detect from a file's bytes. */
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
const MAX_SERVED_BYTES = 20_000_000;

export const typeOf = (name: string): string =>
  TYPES[name.slice(name.lastIndexOf('.') + 1).toLowerCase()] ?? 'application/octet-stream';

/**
 * Gives the site's files as they were before any rewrite, with a blank image of the same size in place of each raster
 * image.
 */
export class ServedFiles {
  readonly #site: RewriteContext;
  /** Most pages link the same stylesheets, and undoing a rewrite in one is slow, so each is read once. */
  readonly #stylesheets = new Map<string, Buffer>();
  readonly #hashes = new Map<string, Promise<string>>();

  constructor(site: RewriteContext) {
    this.#site = site;
  }

  async read(sitePath: string): Promise<Content | undefined> {
    const { catalog, files } = this.#site;
    if (formatOfName(sitePath)) await catalog.examine([sitePath]);
    const { asset } = formatOfName(sitePath) ? catalog.get(sitePath) : {};
    if (
      asset &&
      asset.original.format !== 'svg' &&
      Math.max(asset.natural.width, asset.natural.height) <= MAX_BLANK_SIDE
    )
      return { type: 'image/gif', body: blankImage(asset.natural) };
    const lookup = files.lookUp(sitePath);
    if (lookup.status !== 'found') return undefined;
    const file = files.fileOf(lookup.path);
    const type = typeOf(sitePath);
    try {
      if (type === 'text/css') return { type, body: this.#readStylesheet(file) };
      if (type.includes('html')) return { type, body: readPage(files, lookup.path).original.bytes };
      return statSync(file).size > MAX_SERVED_BYTES ? undefined : { type, body: readFileSync(file) };
    } catch {
      return undefined;
    }
  }

  /** Returns a hash of what is served for a path, or an empty string if nothing is. */
  hashOf(sitePath: string): Promise<string> {
    const hash =
      this.#hashes.get(sitePath) ?? this.read(sitePath).then((content) => (content ? digest(content.body) : ''));
    this.#hashes.set(sitePath, hash);
    return hash;
  }

  #readStylesheet(file: string): Buffer {
    const bytes = this.#stylesheets.get(file) ?? restoreStylesheet(readTextFile(file)).bytes;
    this.#stylesheets.set(file, bytes);
    return bytes;
  }
}
