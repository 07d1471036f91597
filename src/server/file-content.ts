// Prepares a file on disk for sending.

import { type FileHandle, open, readFile } from 'node:fs/promises';
import { MAX_TEXT_BYTES, provesUtf8 } from '../base/files/content-type.js';
import { digest } from '../base/files/digest.js';
import { signatureOf } from '../base/files/hash-index.js';
import type { FoundFile } from './public-folder.js';
import { type Content, contentOf } from './respond.js';

const CHUNK_BYTES = 256 * 1024;

/** Opens the file only when its first bytes are wanted, so a response that nobody reads holds nothing open. */
function streamOf({ file, stats }: FoundFile, start: number, end: number): ReadableStream<Uint8Array> {
  let handle: FileHandle | undefined;
  let position = start;
  const readChunk = async (): Promise<Buffer> => {
    handle ??= await open(file);
    const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, end - position));
    const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
    // A file that is replaced after it was opened can still be read to its end, unlike one that is overwritten.
    const now = await handle.stat();
    const isSame = now.ino === stats.ino && now.size === stats.size && now.mtimeMs === stats.mtimeMs;
    if (!isSame || bytesRead < buffer.length) throw new Error('The file changed while it was being sent.');
    position += bytesRead;
    return buffer;
  };
  let reading: Promise<unknown> = Promise.resolve();
  const close = async (): Promise<void> => {
    await reading.catch(() => {});
    await handle?.close();
  };
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const chunk = readChunk();
      reading = chunk;
      controller.enqueue(await chunk);
      if (position < end) return;
      await close();
      controller.close();
    } catch (error) {
      await close();
      throw error;
    }
  };
  return new ReadableStream({ pull, cancel: close }, { highWaterMark: 0 });
}

export function streamedContent(found: FoundFile, type: string): Content {
  const { stats } = found;
  return {
    type,
    size: stats.size,
    version: digest(signatureOf(stats)),
    read: (start, end) => (start === end ? Buffer.alloc(0) : streamOf(found, start, end)),
  };
}

export async function textContent(found: FoundFile, type: string): Promise<Content> {
  if (found.stats.size > MAX_TEXT_BYTES) return streamedContent(found, type);
  const bytes = await readFile(found.file);
  return contentOf(bytes, provesUtf8(bytes) ? `${type}; charset=utf-8` : type);
}
