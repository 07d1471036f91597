import type { TextFile } from '../../base/files/text-encoding.js';
import { restorePage } from './undo.js';
import { readTextFile, type SiteFiles } from './web-root.js';

export interface PageFile {
  /** The bytes on disk. */
  current: Buffer;
  /** The page as it was before any rewrite. */
  original: TextFile;
}

/** Reads a page, and takes back any earlier rewrite in memory. */
export function readPage(files: SiteFiles, sitePath: string): PageFile {
  const current = readTextFile(files.fileOf(sitePath));
  const original = restorePage(current, sitePath, files.undoIndex, files);
  files.noteNames(original.text);
  return { current: current.bytes, original };
}
