import { existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { namesIn, readJsonOrNothing, sweepTemporaries, writeAtomic } from '../files/atomic.js';
import { digest, HEX_DIGITS } from '../files/digest.js';
import type { ImageHeader } from '../image/header.js';
import { type EncodeRequest, type ImageInfo, type VariantSpec, widthCap } from '../image/targets.js';
import { CACHE_VERSION, ENCODER_VERSIONS } from './versions.js';

interface Output {
  bytes: number;
  hash: string;
}

/** What is known of one source under one recipe. */
interface Entry {
  info?: ImageInfo;
  header?: ImageHeader;
  /** By target id. */
  outputs: Record<string, Output>;
}

/** Options that change no file's bytes. So a new width or format reuses the files that exist. */
const UNKEYED = new Set(['widths', 'listedWidths', 'densities', 'formats', 'sizes', 'layout', 'sources', 'filename']);

export function cacheKey(sourceHash: string, request: EncodeRequest): string {
  const rest = Object.entries(request.recipe).filter(([key]) => !UNKEYED.has(key));
  return digest(JSON.stringify([sourceHash, request.extensionFormat, widthCap(request), rest, ENCODER_VERSIONS]));
}

/** The caches of every format version, and nothing else that the folder may hold. */
export function cacheFolders(cacheDir: string): string[] {
  return namesIn(cacheDir)
    .filter((name) => /^imgpipe-v\d+$/.test(name))
    .map((name) => path.join(cacheDir, name));
}

function readEntry(file: string): Entry | undefined {
  const stored = readJsonOrNothing(file) as { entry?: Entry; check?: string } | undefined;
  return stored?.entry && stored.check === digest(JSON.stringify(stored.entry)) ? stored.entry : undefined;
}

/** What an encoded file says of itself, if that is true. */
function identify(file: string): Output | undefined {
  try {
    // Most are missing, and asking is cheaper than an exception.
    if (!existsSync(file)) return undefined;
    const stored = readFileSync(file);
    const hash = stored.subarray(-HEX_DIGITS).toString();
    const bytes = stored.subarray(0, -HEX_DIGITS);
    return digest(bytes) === hash ? { bytes: bytes.length, hash } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Encoded files by content. An entry is `<key>.json` and one `<key>-<target id>` for each file; all are verified when
 * read, so a damaged cache only costs time. Nothing in it depends on the machine, so caches merge by copying. A copy
 * can put an older `<key>.json` over a newer one, so each file ends in its own hash and can be found without that list.
 */
export class Cache {
  readonly root: string;
  readonly images: string;
  readonly scratch: string;
  readonly isReadOnly: boolean;
  /** For a shard: it cannot tell what other shards need, nor whether their temporary files are in use. */
  readonly isAddOnly: boolean;
  /** Since the size was last checked. */
  bytesAdded = 0;
  /** Whether this run took over the work of shards, which never check the size. */
  hasAbsorbedShards = false;
  readonly #entries = new Map<string, Entry>();

  constructor(cacheDir: string, { isReadOnly = false, isAddOnly = false } = {}) {
    this.root = path.join(cacheDir, `imgpipe-v${CACHE_VERSION}`);
    this.images = path.join(this.root, 'images');
    this.scratch = path.join(this.root, 'tmp');
    this.isReadOnly = isReadOnly;
    this.isAddOnly = isAddOnly;
    if (!isReadOnly && !isAddOnly) sweepTemporaries(this.scratch);
  }

  /** The place for the records of one output folder. It stays the same when the project is moved or cloned. */
  scopeOf(folder: string): string {
    return path.join(this.root, 'folders', digest(path.relative(this.root, folder).replaceAll(path.sep, '/')));
  }

  hashesFileOf(folder: string): string {
    return path.join(this.scopeOf(folder), 'hashes.json');
  }

  entry(key: string): Entry {
    let entry = this.#entries.get(key);
    if (!entry) {
      entry = readEntry(this.fileOf(key, '.json')) ?? readEntry(this.fileOf(key, '.probe.json')) ?? { outputs: {} };
      this.#entries.set(key, entry);
    }
    return entry;
  }

  save(key: string): void {
    const entry = this.entry(key);
    // Under a name of its own, a copy of an entry without facts cannot replace one that has them.
    const file = this.fileOf(key, entry.info ? '.json' : '.probe.json');
    this.write(file, JSON.stringify({ entry, check: digest(JSON.stringify(entry)) }));
  }

  add(key: string, id: string, bytes: Buffer): void {
    const hash = digest(bytes);
    this.write(this.fileOf(key, `-${id}`), Buffer.concat([bytes, Buffer.from(hash)]));
    this.entry(key).outputs[id] = { bytes: bytes.length, hash };
    this.bytesAdded += bytes.length;
  }

  /** Lists those of `targets` in the entry that it lacks, but that are on disk and whole. */
  recover(key: string, targets: VariantSpec[]): void {
    const { outputs } = this.entry(key);
    let isChanged = false;
    for (const { id } of targets) {
      const found = outputs[id] ? undefined : identify(this.fileOf(key, `-${id}`));
      if (!found) continue;
      outputs[id] = found;
      isChanged = true;
    }
    try {
      if (isChanged) this.save(key);
    } catch {
      // The next run finds them again.
    }
  }

  /** An encoded file. If it is missing or damaged, the entry forgets it. */
  read(key: string, id: string): Buffer | undefined {
    const { outputs } = this.entry(key);
    try {
      const bytes = readFileSync(this.fileOf(key, `-${id}`)).subarray(0, outputs[id]?.bytes);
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
