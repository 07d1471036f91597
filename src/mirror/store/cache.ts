import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import type { Probe } from '../../image/probe.js';
import { type Facts, type Order, widthCap } from '../../image/targets.js';
import { namesIn, readJsonOrNothing, sweepTemporaries, writeAtomic } from './atomic.js';
import { digest } from './digest.js';
import { CACHE_VERSION, ENCODER_VERSIONS } from './versions.js';

export interface Output {
  bytes: number;
  hash: string;
}

/** What is known of one source under one recipe. */
export interface Entry {
  facts?: Facts;
  probe?: Probe;
  /** By target id. */
  outputs: Record<string, Output>;
}

/** Options that change no file's bytes. So a new width or format reuses the files that exist. */
const UNKEYED = new Set(['widths', 'listedWidths', 'densities', 'formats', 'sizes', 'layout', 'sources', 'filename']);

export function cacheKey(sourceHash: string, order: Order): string {
  const rest = Object.entries(order.recipe).filter(([key]) => !UNKEYED.has(key));
  return digest(JSON.stringify([sourceHash, order.named, widthCap(order), rest, ENCODER_VERSIONS]));
}

/** The caches of every format version, and nothing else that the folder may hold. */
export function cacheFolders(cacheDir: string): string[] {
  return namesIn(cacheDir)
    .filter((name) => /^imgpipe-v\d+$/.test(name))
    .map((name) => path.join(cacheDir, name));
}

/**
 * Encoded files by content. An entry is `<key>.json` and one `<key>-<target id>` for each file; all are verified when
 * read, so a damaged cache only costs time. Nothing in it depends on the machine, so caches merge by copying.
 */
export class Cache {
  readonly root: string;
  readonly images: string;
  readonly scratch: string;
  readonly isReadOnly: boolean;
  /** Since the size was last checked. */
  bytesAdded = 0;
  readonly #entries = new Map<string, Entry>();

  constructor(cacheDir: string, isReadOnly: boolean) {
    this.root = path.join(cacheDir, `imgpipe-v${CACHE_VERSION}`);
    this.images = path.join(this.root, 'images');
    this.scratch = path.join(this.root, 'tmp');
    this.isReadOnly = isReadOnly;
    if (!isReadOnly) sweepTemporaries(this.scratch);
  }

  /** The place for the records of one output folder. It stays the same when the project is moved or cloned. */
  scopeOf(folder: string): string {
    return path.join(this.root, 'folders', digest(path.relative(this.root, folder).replaceAll(path.sep, '/')));
  }

  entry(key: string): Entry {
    let entry = this.#entries.get(key);
    if (!entry) {
      const stored = readJsonOrNothing(this.fileOf(key, '.json')) as { entry?: Entry; check?: string } | undefined;
      entry = stored?.entry && stored.check === digest(JSON.stringify(stored.entry)) ? stored.entry : { outputs: {} };
      this.#entries.set(key, entry);
    }
    return entry;
  }

  save(key: string): void {
    const entry = this.entry(key);
    this.write(this.fileOf(key, '.json'), JSON.stringify({ entry, check: digest(JSON.stringify(entry)) }));
  }

  add(key: string, id: string, bytes: Buffer): void {
    this.write(this.fileOf(key, `-${id}`), bytes);
    this.entry(key).outputs[id] = { bytes: bytes.length, hash: digest(bytes) };
    this.bytesAdded += bytes.length;
  }

  /** An encoded file. If it is missing or damaged, the entry forgets it. */
  read(key: string, id: string): Buffer | undefined {
    const { outputs } = this.entry(key);
    try {
      const bytes = readFileSync(this.fileOf(key, `-${id}`));
      if (digest(bytes) === outputs[id]?.hash) return bytes;
    } catch {}
    delete outputs[id];
    return undefined;
  }

  write(file: string, content: Buffer | string): void {
    if (!this.isReadOnly) writeAtomic(file, content, this.scratch);
  }

  remove(file: string): void {
    if (!this.isReadOnly) rmSync(file, { force: true });
  }

  /** Frees the memory of entries that are not in `keys`. */
  retain(keys: ReadonlySet<string>): void {
    for (const key of this.#entries.keys()) if (!keys.has(key)) this.#entries.delete(key);
  }

  fileOf(key: string, suffix: string): string {
    return path.join(this.images, key.slice(0, 2), key + suffix);
  }
}
