// Hashes contents with SHA-256, shortened to 128 bits.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';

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

/** Hashes a file in chunks, because it may be too large to hold in memory. */
export function digestFile(file: string): string {
  const hash = createHash('sha256');
  const descriptor = openSync(file, 'r');
  try {
    let length = readSync(descriptor, chunk);
    while (length > 0) {
      hash.update(chunk.subarray(0, length));
      length = readSync(descriptor, chunk);
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex').slice(0, HEX_DIGITS);
}
