// Prepares a file on disk for sending.

import { open, readFile } from 'node:fs/promises';
import { ReadableStream } from 'node:stream/web';
import { MAX_TEXT_BYTES, provesUtf8 } from '../base/files/content-type.js';
import { digest } from '../base/files/digest.js';
import { signatureOf } from '../base/files/hash-index.js';
import type { FoundFile } from './public-folder.js';
import { type Content, contentOf } from './respond.js';

const CHUNK_BYTES = 256 * 1024;

/** Opens the file only when its first bytes are wanted, so a response that nobody reads holds nothing open. */
async function* chunksOf({ file, stats }: FoundFile, start: number, end: number): AsyncGenerator<Buffer> {
  const handle = await open(file);
  try {
    for (let position = start; position < end; position += CHUNK_BYTES) {
      const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, end - position));
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
      // A file that is replaced after it was opened can still be read to its end, unlike one that is overwritten.
      const now = await handle.stat();
      const isSame = now.ino === stats.ino && now.size === stats.size && now.mtimeMs === stats.mtimeMs;
      if (!isSame || bytesRead < buffer.length) throw new Error('The file changed while it was being sent.');
      yield buffer;
    }
  } finally {
    await handle.close();
  }
}

export function streamedContent(found: FoundFile, type: string): Content {
  const { stats } = found;
  return {
    type,
    size: stats.size,
    version: digest(signatureOf(stats)),
    read: (start, end) => ReadableStream.from(chunksOf(found, start, end)),
  };
}

export async function textContent(found: FoundFile, type: string): Promise<Content> {
  if (found.stats.size > MAX_TEXT_BYTES) return streamedContent(found, type);
  const bytes = await readFile(found.file);
  return contentOf(bytes, provesUtf8(bytes) ? `${type}; charset=utf-8` : type);
}
