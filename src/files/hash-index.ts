import type { Stats } from 'node:fs';
import { readJsonOrNothing } from './atomic.js';
import { digestFile } from './digest.js';

/** The change time catches an overwrite that keeps the size and sets the old modification time. */
export function signatureOf({ size, mtimeMs, ctimeMs, ino }: Stats): string {
  return `${size} ${mtimeMs} ${ctimeMs} ${ino}`;
}

/** A second write within one tick of the disk's clock leaves the signature as it is. Some disks tick every 2 s. */
export function isSettled({ ctimeMs }: Stats, now = Date.now()): boolean {
  return Math.abs(now - ctimeMs) > (ctimeMs % 1000 === 0 ? 2000 : 20);
}

type Known = [signature: string, hash: string];

/** Content hashes of files. The stored index only saves reading a file again; losing it changes no result. */
export class FileHashes {
  readonly #stored: Map<string, Known>;
  readonly #used = new Map<string, Known>();
  #changed = false;

  constructor(indexFile: string) {
    const rows = readJsonOrNothing(indexFile);
    this.#stored = new Map(Array.isArray(rows) ? rows.filter((row) => typeof row?.[1]?.[1] === 'string') : []);
  }

  of(file: string, stats: Stats): string {
    const known = this.#used.get(file) ?? this.#stored.get(file);
    if (known?.[0] === signatureOf(stats)) {
      this.#used.set(file, known);
      return known[1];
    }
    const isTrusted = isSettled(stats);
    const hash = digestFile(file);
    if (isTrusted) this.set(file, stats, hash);
    return hash;
  }

  /** Whether this run has seen the file in just this state. */
  isCurrent(file: string, stats: Stats): boolean {
    return this.#used.get(file)?.[0] === signatureOf(stats);
  }

  set(file: string, stats: Stats, hash: string): void {
    this.#used.set(file, [signatureOf(stats), hash]);
    this.#changed = true;
  }

  forget(file: string): void {
    this.#stored.delete(file);
    this.#used.delete(file);
  }

  /** The index of the files that this run asked about, unless it is the stored one. */
  takeChanges(): string | undefined {
    if (!this.#changed) return undefined;
    this.#changed = false;
    return JSON.stringify([...this.#used]);
  }
}
