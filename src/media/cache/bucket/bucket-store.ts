// Reads and writes the objects of the remote cache. No failure of the store reaches the caller: it is a warning, given once.

import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import PQueue from 'p-queue';
import { messageOf } from '../../../base/diagnostic.js';
import type { Report } from '../../../base/events.js';
import type { FileStart } from '../../../base/files/atomic.js';
import { type BucketSettings, bucketUrlOf } from '../../../config/buckets.js';
import type { Bucket, UploadBody } from '../../../net/s3/bucket.js';
import { BucketError } from '../../../net/s3/bucket-error.js';
import { sourceKeyOf } from '../keys.js';
import { CACHE_VERSION } from '../versions.js';

const MAX_REQUESTS = 16;
/** A build should not wait long for a store that it can do without. */
const PATIENCE = { idleTimeoutMs: 10_000, retryDelaysMs: [250] };
/** After a fault that may pass, the store is left alone for this long. */
const PAUSE_MS = 60_000;

/** All the objects of one source are in one folder, so that one request lists them. */
const folderOf = (name: string): string => `imgpipe-v${CACHE_VERSION}/${sourceKeyOf(name)}/`;
const pathOf = (name: string): string => folderOf(name) + name;

const SEAL_BYTES = 32;

/** Each object ends in a hash, its seal. The seal covers the name too, so a whole object under another's name is refused. */
function sealOf(name: string, contents: Buffer): Buffer {
  return createHash('sha256').update(name).update(contents).digest();
}

/** Prepares a large file for upload with its seal, and never holds it in memory. */
async function sealedBodyOf(name: string, { file, length }: FileStart): Promise<UploadBody> {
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
async function receiveSealed(name: string, stored: Readable, file: string): Promise<boolean> {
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

/** Objects have the names of the local cache's files. */
export class BucketStore {
  readonly #settings: BucketSettings;
  readonly #report: Report;
  readonly #closing = new AbortController();
  readonly #queue = new PQueue({ concurrency: MAX_REQUESTS });
  readonly #damaged = new Set<string>();
  readonly #warned = new Set<string>();
  #bucket: Promise<Bucket> | undefined;
  #pausedUntil = 0;
  #isReadOnly = false;
  #hasAnswered = false;

  constructor(settings: BucketSettings, report: Report) {
    this.#settings = settings;
    this.#report = report;
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  get isWritable(): boolean {
    return !this.#isReadOnly && Date.now() >= this.#pausedUntil;
  }

  /** Lists the names that the store has for the source of this key. The result is undefined if the store failed. */
  async namesFor(key: string): Promise<Set<string> | undefined> {
    const folder = folderOf(key);
    const objects = await this.#request('read', (bucket) => bucket.list(folder));
    const names = objects?.map(({ path }) => path.slice(folder.length));
    return names && new Set(names.filter((name) => !this.#damaged.has(name)));
  }

  /** Returns an object's contents, unless it is missing or damaged. A damaged one then counts as missing. */
  async read(name: string): Promise<Buffer | undefined> {
    const stored = await this.#request('read', (bucket) => bucket.read(pathOf(name)));
    if (!stored) return undefined;
    const contents = stored.subarray(0, -SEAL_BYTES);
    if (sealOf(name, contents).equals(stored.subarray(-SEAL_BYTES))) return contents;
    this.#noteDamage(name);
    return undefined;
  }

  /** Does the same as `read` for a large object, whose contents go into `file`. Returns whether they are whole. */
  async readInto(name: string, file: string): Promise<boolean> {
    const isWhole = await this.#request('read', (bucket) =>
      bucket.get(pathOf(name), (stored) => receiveSealed(name, stored, file)),
    );
    if (isWhole === false) this.#noteDamage(name);
    return isWhole === true;
  }

  isDamaged(name: string): boolean {
    return this.#damaged.has(name);
  }

  /** Returns the size of the contents if they were stored. `load` waits for its turn, so that few files are in memory. */
  write(name: string, load: () => Buffer | FileStart | undefined): Promise<number | undefined> {
    return this.#request('write', async (bucket) => {
      const contents = load();
      if (!contents) return undefined;
      if (Buffer.isBuffer(contents))
        await bucket.write(pathOf(name), Buffer.concat([contents, sealOf(name, contents)]));
      else
        await bucket.put(pathOf(name), await sealedBodyOf(name, contents), {
          'content-type': 'application/octet-stream',
        });
      this.#damaged.delete(name);
      return contents.length;
    });
  }

  /** Ends a pause early, if the store has worked during this run. */
  resume(): void {
    if (this.#hasAnswered && this.#pausedUntil !== Infinity) this.#pausedUntil = 0;
  }

  close(): void {
    this.#closing.abort();
  }

  #request<T>(kind: 'read' | 'write', send: (bucket: Bucket) => Promise<T>): Promise<T | undefined> {
    return this.#queue.add(async () => {
      if (this.isClosed || Date.now() < this.#pausedUntil || (kind === 'write' && this.#isReadOnly)) return undefined;
      try {
        const options = { ...PATIENCE, signal: this.#closing.signal };
        this.#bucket ??= import('../../../net/s3/bucket.js').then(({ Bucket }) => new Bucket(this.#settings, options));
        const result = await send(await this.#bucket);
        this.#hasAnswered = true;
        return result;
      } catch (error) {
        if (!this.isClosed) this.#onFailure(kind, error);
        return undefined;
      }
    });
  }

  #onFailure(kind: 'read' | 'write', error: unknown): void {
    const failure =
      error instanceof BucketError
        ? error
        : new BucketError('bucket-failed', `cannot be used: ${messageOf(error)}.`, { isTemporary: true });
    if (kind === 'write' && !failure.isTemporary) {
      this.#isReadOnly = true;
      this.#warn(`${failure.message} The build goes on, and stores nothing in the remote cache.`);
    } else {
      this.#pausedUntil = failure.isTemporary ? Date.now() + PAUSE_MS : Infinity;
      this.#warn(`${failure.message} The build goes on without the remote cache.`);
    }
  }

  #noteDamage(name: string): void {
    this.#damaged.add(name);
    this.#warn('holds damaged files. They are encoded again, and replaced if the keys may write.');
  }

  #warn(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.add(message);
    this.#report({ level: 'warn', code: 'remote-cache-failed', file: bucketUrlOf(this.#settings), message });
  }
}
