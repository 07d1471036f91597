import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';

export const HEX_DIGITS = 32;
const chunk = Buffer.allocUnsafeSlow(1 << 20);

export function digest(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, HEX_DIGITS);
}

/** Reads in chunks, as the file may be of any size. */
export function digestFile(file: string): string {
  const hash = createHash('sha256');
  const descriptor = openSync(file, 'r');
  try {
    for (let length = readSync(descriptor, chunk); length > 0; length = readSync(descriptor, chunk)) {
      hash.update(chunk.subarray(0, length));
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex').slice(0, HEX_DIGITS);
}
