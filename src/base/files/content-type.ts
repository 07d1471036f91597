import { isAscii, isUtf8 } from 'node:buffer';
import path from 'node:path';
import mime from 'mime';
import { formatOfName, isWebFormat, mediaTypeOf } from '../formats.js';

/**
 * Returns the media type that a file's extension stands for. It names no charset, because one in a header would
 * override the encoding that a page or stylesheet declares for itself.
 */
export function contentTypeOf(file: string): string {
  const extension = path.extname(file);
  const format = formatOfName(extension);
  if (isWebFormat(format)) return mediaTypeOf(format);
  return mime.getType(extension) ?? 'application/octet-stream';
}

/** A larger text file is not read whole to learn its encoding. */
export const MAX_TEXT_BYTES = 20_000_000;

/** A charset in a header overrides the one that a page declares, so it is given only where the bytes prove it. */
export const provesUtf8 = (bytes: Buffer): boolean => !isAscii(bytes) && isUtf8(bytes);

/** Whether a file is a page that has no extension, as some generators write for clean URLs. `start` is its first text. */
export function isBarePage(file: string, start: string): boolean {
  return path.extname(file) === '' && /^\s*<(!doctype\s+html|html[\s>])/i.test(start);
}
