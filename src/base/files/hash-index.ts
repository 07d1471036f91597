// Remembers the content hashes of files, so that a file whose size and times are unchanged is not read again.
import type { Stats } from 'node:fs';
import { readJsonOrNothing } from './atomic.js';
import { digestFile } from './digest.js';

/** Sums up a file's state. The change time reveals an overwrite that keeps the size and the modification time. */
export function signatureOf({ size, mtimeMs, ctimeMs, ino }: Stats): string {
  return `${size} ${mtimeMs} ${ctimeMs} ${ino}`;
}

/**
 * Whether a file changed long enough ago for its signature to be trusted. A second write within one tick of the disk's
 * clock leaves the signature as it is. A time in whole seconds suggests a disk that ticks only every 2 s.
 */
export function isSettled({ ctimeMs }: Stats, now = Date.now()): boolean {
  const tickMs = ctimeMs % 1000 === 0 ? 2000 : 20;
  return Math.abs(now - ctimeMs) > tickMs;
}

type Known = [signature: string, hash: string];

/** Gives the content hashes of files. The stored index only saves time, so losing it changes no result. */
export class FileHashes {
  readonly #indexFile: string;
  readonly #keepsUnused: boolean;
  #loaded: Map<string, Known> | undefined;
  readonly #used = new Map<string, Known>();
  #changed = false;

  /** A run that looks at only some of the files sets `keepsUnused`, so that the index does not lose the others. */
  constructor(indexFile: string, { keepsUnused = false } = {}) {
    this.#indexFile = indexFile;
    this.#keepsUnused = keepsUnused;
  }

  /** The index is read on first use, because a large one takes a tenth of a second. */
  get #stored(): Map<string, Known> {
    if (!this.#loaded) {
      const rows = readJsonOrNothing(this.#indexFile);
      this.#loaded = new Map(Array.isArray(rows) ? rows.filter((row) => typeof row?.[1]?.[1] === 'string') : []);
    }
    return this.#loaded;
  }

  /** Returns a file's hash if that needs no read. */
  known(file: string, stats: Stats): string | undefined {
    const known = this.#used.get(file) ?? this.#stored.get(file);
    if (known?.[0] !== signatureOf(stats)) return undefined;
    this.#used.set(file, known);
    return known[1];
  }

  /** Returns a file's hash. An index that holds another kind of hash always passes the same `hashOf`. */
  of(file: string, stats: Stats, hashOf: (file: string) => string = digestFile): string {
    const known = this.known(file, stats);
    if (known) return known;
    const isTrusted = isSettled(stats);
    const hash = hashOf(file);
    if (isTrusted) this.set(file, stats, hash);
    return hash;
  }

  /** Whether this run has seen the file with the same signature. */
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

  /** Returns the index to store, which lists the files that this run used. It is undefined if no hash is new. */
  takeChanges(): string | undefined {
    if (!this.#changed) return undefined;
    this.#changed = false;
    return JSON.stringify([...(this.#keepsUnused ? new Map([...this.#stored, ...this.#used]) : this.#used)]);
  }
}
