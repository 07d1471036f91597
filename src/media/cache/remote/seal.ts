// Each object of the remote cache ends in a hash, its seal. It covers the name too, so a whole object under another's
// name is refused.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { FileStart } from '../../../base/files/atomic.js';
import type { UploadBody } from '../../../net/s3/bucket.js';

export const SEAL_BYTES = 32;

export function sealOf(name: string, contents: Buffer): Buffer {
  return createHash('sha256').update(name).update(contents).digest();
}

/** Prepares a large file for upload with its seal, and never holds it in memory. */
export async function sealedBodyOf(name: string, { file, length }: FileStart): Promise<UploadBody> {
  const read = (): Readable => createReadStream(file, { end: length - 1 });
  const hash = createHash('sha256').update(name);
  const md5 = createHash('md5');
  for await (const chunk of read()) {
    hash.update(chunk);
    md5.update(chunk);
  }
  const seal = hash.digest();
  async function* sealed(): AsyncGenerator<Buffer> {
    yield* read();
    yield seal;
  }
  return { bytes: length + SEAL_BYTES, md5: md5.update(seal).digest('hex'), open: () => Readable.from(sealed()) };
}

/** Writes an object to `file` without its seal, and returns whether the seal matches. */
export async function receiveSealed(name: string, stored: Readable, file: string): Promise<boolean> {
  const hash = createHash('sha256').update(name);
  // The last bytes so far are held back, because they may be the seal.
  let tail = Buffer.alloc(0);
  async function* withoutSeal(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      const bytes = Buffer.concat([tail, chunk]);
      const contents = bytes.subarray(0, -SEAL_BYTES);
      tail = bytes.subarray(contents.length);
      hash.update(contents);
      yield contents;
    }
  }
  await pipeline(stored, withoutSeal, createWriteStream(file));
  return hash.digest().equals(tail);
}
