import type { Diagnostic, SourceLocation } from '../base/diagnostic.js';
import { count } from '../base/messages.js';
import { isRemote } from '../media/remote/names.js';
import { attribute } from '../page/html/dom.js';
import type { PageDownload } from './downloads/downloads.js';
import type { CheckedImage } from './downloads/image-files.js';
import type { Original, OriginalIndex } from './downloads/originals.js';

/** What the images of one page weigh. */
export interface PageWeight {
  /** The page's absolute path. */
  file: string;
  /** The size of the originals of the images that a phone downloads. */
  bytesBefore: number;
  /** The size of the images that a phone downloads. */
  bytesAfter: number;
}

export interface ImageWeight {
  image: CheckedImage;
  original: Original;
  /** How many pages make a phone download it. */
  pages: number;
  alt: string | undefined;
  /** The site path or the URL that the page names, and the preset that its tag gives. */
  namedPath: string;
  preset: string | undefined;
}

/** Adds up the downloads of the site, by page and by image. It holds no reference to a page's tree. */
export class Weights {
  readonly pages: PageWeight[] = [];
  readonly images = new Map<CheckedImage, ImageWeight>();
  readonly #originals: OriginalIndex;

  constructor(originals: OriginalIndex) {
    this.#originals = originals;
  }

  add(file: string, downloads: PageDownload[]): void {
    const page = { file, bytesBefore: 0, bytesAfter: 0 };
    const counted = new Set<string>();
    const seen = new Set<CheckedImage>();
    for (const { image, named, element } of downloads) {
      // A remote image that could not be fetched, or one from a CDN, has no known weight. Both are reported.
      if (!image.file) continue;
      const itself = { file: image.file, bytes: image.bytes };
      const remote = named?.file && isRemote(named.path) ? { file: named.file, bytes: named.bytes } : undefined;
      const original = remote ?? this.#originals.of((named ?? image).path, named !== undefined) ?? itself;
      // Two variants of one original count it once. One file under two URLs counts twice, as it did before the rewrite.
      if (!counted.has(original.file) || seen.has(image)) page.bytesBefore += original.bytes;
      page.bytesAfter += image.bytes;
      const alt = element && attribute(element, 'alt');
      const preset = element && attribute(element, 'data-imgpipe-preset')?.trim();
      const namedPath = (named ?? image).path;
      const weight = this.images.get(image) ?? { image, original, pages: 0, alt, namedPath, preset };
      if (!seen.has(image)) weight.pages++;
      this.images.set(image, weight);
      counted.add(original.file);
      seen.add(image);
    }
    this.pages.push(page);
  }
}

export class UnweighedDownloads {
  readonly #urls = new Set<string>();
  #pages = 0;
  #first: SourceLocation | undefined;

  /** Notes the downloads of one page. */
  add(downloads: PageDownload[]): void {
    const fromCdn = downloads.filter(({ image }) => image.isOnCdn);
    for (const { url } of fromCdn) this.#urls.add(url);
    if (fromCdn.length > 0) this.#pages++;
    this.#first ??= fromCdn[0]?.place;
  }

  /** Returns one notice for the whole site, or undefined if every download was weighed. */
  notice(): Diagnostic | undefined {
    if (!this.#first) return undefined;
    const amount = `${count(this.#urls.size, 'image')} on ${count(this.#pages, 'page')}`;
    const message = `loads an image from the CDN, whose bytes check cannot know. The weights, the budgets and the warnings of size leave out ${amount}. Measure the deployed site in a browser.`;
    return { level: 'info', code: 'not-weighed', ...this.#first, message };
  }
}
