// Hashes contents with SHA-256, shortened to 128 bits.
import { createHash } from 'node:crypto';
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';

export const HEX_DIGITS = 32;
const chunk = Buffer.allocUnsafeSlow(1 << 20);

export function digest(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, HEX_DIGITS);
}

const digests = new WeakMap<Buffer, string>();

/** Gives the same as `digest`, and remembers it. The bytes must not change afterwards. */
export function digestOnce(bytes: Buffer): string {
  const hash = digests.get(bytes) ?? digest(bytes);
  digests.set(bytes, hash);
  return hash;
}

/** Hashes a file in chunks, because it may be too large to hold in memory. Only the first `bytes` count. */
export function digestFile(file: string, bytes = Infinity): string {
  const hash = createHash('sha256');
  const descriptor = openSync(file, 'r');
  try {
    for (let left = bytes; left > 0; ) {
      const length = readSync(descriptor, chunk, 0, Math.min(left, chunk.length), null);
      if (length === 0) break;
      hash.update(chunk.subarray(0, length));
      left -= length;
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex').slice(0, HEX_DIGITS);
}

/** Does the same as `digestFile` without blocking, for a file that may take seconds to read. */
export async function digestStream(
  file: string,
  { bytes = Infinity, signal }: { bytes?: number; signal?: AbortSignal } = {},
): Promise<string> {
  const hash = createHash('sha256');
  if (bytes > 0)
    for await (const part of createReadStream(file, { end: bytes - 1, highWaterMark: chunk.length, signal }))
      hash.update(part);
  return hash.digest('hex').slice(0, HEX_DIGITS);
}
