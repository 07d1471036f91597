import { readText, type TextFile } from '../files/text-encoding.js';
import { isXmlPage } from '../html/document.js';
import { parseDocument } from '../html/dom.js';
import { mayBeRewritten, undoPage } from './marker.js';
import { readTextFile, type SiteFiles } from './web-root.js';

export interface PageFile {
  /** These are the bytes on disk. */
  current: Buffer;
  /** This is the page as it was before any rewrite. */
  original: TextFile;
}

/** Reads a page, and takes back any earlier rewrite in memory. */
export function readPage(files: SiteFiles, sitePath: string): PageFile {
  const current = readTextFile(files.fileOf(sitePath));
  const edits = mayBeRewritten(current.text)
    ? undoPage(current.text, parseDocument(current.text, isXmlPage(sitePath)))
    : [];
  const original = edits.length > 0 ? readText(current.splice(edits)) : current;
  files.noteNames(original.text);
  return { current: current.bytes, original };
}
