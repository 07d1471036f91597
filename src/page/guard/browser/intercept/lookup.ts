// Finds the variants of the picture at a URL, in the table of its folder.
import { containment, formatBoxRule } from '../../size-rules.js';
import { BLANK, keyOf, STEM, stemOf, type Table, type TableEntry, tablePathOf } from '../../tables.js';
import type { Picture, PictureFile } from '../take-back.js';
import { chooseFile, pageRules, parseFiles } from './guard.js';

/** If a table takes longer than this to arrive, the author's file loads. */
const MAX_WAIT_MS = 1500;
/** Each picture waits this much longer than the one before it, as its own file would have queued behind that one. */
const QUEUE_MS = 100;
/** A table lists the largest useful file, so no drawn width calls for `src`. */
const NEVER = 1e6;

export const blankUrl = new URL((document.currentScript as Element).getAttribute(BLANK) as string, document.baseURI)
  .href;
const webRoot = new URL('..', blankUrl).href;

export interface ListedPicture extends Picture {
  exclude: string;
  /** The widest file that the picture has been given, which a later use need not download again. */
  widest?: PictureFile;
}

const answers: Record<string, Promise<ListedPicture | undefined>> = {};
let waiting = 0;

export const pause = (ms?: number): Promise<undefined> => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Returns the absolute form of a URL that may name a picture with variants, and otherwise ''. A picture that the browser has
 * already downloaded is best left as it is.
 */
export function candidateUrlOf(written: string): string {
  const href = URL.parse?.(written, document.baseURI)?.href || '';
  const isRaster = /^http[^?#]*\.(jpe?g|png|gif|webp|avif|hei[cf]|tiff?)($|\?)/i.test(href);
  const isNew = !href.includes('/imgpipe/') && !performance.getEntriesByName(href)[0];
  return isRaster && isNew && href.startsWith(webRoot) ? href : '';
}

async function readTable(src: string): Promise<ListedPicture> {
  const { pathname, search } = new URL(src);
  const name = decodeURIComponent(pathname.replace(/.*\//, ''));
  const key = keyOf(name);
  const tableAt = async (index: number): Promise<Table> =>
    (await import(new URL(tablePathOf(index), src).href)).default;
  const { pictures, exclude } = await tableAt(key % (await tableAt(0)).count);
  const [width, height, maxDensity, srcset] = pictures[key] as TableEntry;
  const files = parseFiles(srcset.replaceAll(STEM, stemOf(name)), src);
  for (const file of files) if (!file[0].includes('?')) file[0] += search;
  // A rule that a script inserts is no new element, so neither a Content-Security-Policy nor a framework objects to it.
  pageRules?.sheet?.insertRule(`@layer imgpipe{${formatBoxRule(`${width}x${height}`, containment(width, height))}}`);
  return { src, size: [width, height], files, limits: [NEVER, maxDensity], exclude };
}

/** The answer is undefined if the table does not list the picture, fails or is slow. */
export function lookUp(src: string): Promise<ListedPicture | undefined> {
  answers[src] ||= Promise.race([
    readTable(src).catch(() => undefined),
    pause(MAX_WAIT_MS + QUEUE_MS * waiting++),
  ]).finally(() => waiting--);
  return answers[src];
}

/** An image that is not drawn gets the widest file that the screen can use. */
export function fileFor(picture: ListedPicture, drawn: number): PictureFile {
  const wanted = chooseFile(picture, drawn || innerWidth);
  if (wanted[1] > (picture.widest?.[1] || 0)) picture.widest = wanted;
  return picture.widest as PictureFile;
}
