// Shares the cache through a bucket: it fetches what a job would have to encode, and uploads what a build publishes.
//
// Only what is known about a source, and its encoded files, are ever uploaded, each by name. No folder is copied, so the
// originals of remote images, which the local cache also holds, cannot get there.
import path from 'node:path';
import PQueue from 'p-queue';
import { formatByteSize } from '../../../base/byte-size.js';
import type { Report } from '../../../base/events.js';
import { type FileStart, withTemporaryFolder } from '../../../base/files/atomic.js';
import { digest } from '../../../base/files/digest.js';
import { count } from '../../../base/messages.js';
import { type BucketSettings, bucketUrlOf } from '../../../config/buckets.js';
import { type EncodeRequest, type ImageInfo, targetsFor, type VariantSpec } from '../../image/targets.js';
import { isClipInfo } from '../../video/probe.js';
import type { Cache } from '../cache.js';
import { variantKey } from '../keys.js';
import { BucketStore } from './bucket-store.js';
import { KnownUploads } from './known-uploads.js';

/** Sources take turns, so that the first ones are whole, or reach a worker, while the rest still wait. */
const MAX_SOURCES = 8;

export interface VariantsToFetch {
  key: string;
  request: EncodeRequest;
  /** Tells whether one of the request's files is needed now. */
  isNeeded: (target: VariantSpec) => boolean;
  pixelLimit: number;
  isUrgent: boolean;
}

/** With `needs-info`, the store has files of the source, but it takes a decode to learn which of them this recipe uses. */
export type Restored = 'all' | 'not-all' | 'needs-info';

/** The objects of one source, each with a function that reads its contents. */
type Upload = [name: string, load: () => Buffer | FileStart | undefined][];

const entryName = (key: string): string => `${key}.json`;
/** A clip's key covers all of its options, and so decides its files. */
const idOfClip = (key: string): string => digest(key);
const idOf = (key: string, targets: VariantSpec[]): string => digest([key, ...targets.map(({ id }) => id)].join());

export class BucketCache {
  readonly #url: string;
  readonly #cache: Cache;
  readonly #report: Report;
  readonly #store: BucketStore;
  readonly #known: KnownUploads;
  readonly #uploads: boolean;
  readonly #restoring = new PQueue({ concurrency: MAX_SOURCES });
  readonly #uploading = new PQueue({ concurrency: MAX_SOURCES });
  /** The uploads that are under way, or have failed. */
  readonly #unfinished = new Map<string, { upload: Upload; ended: Promise<void> }>();
  readonly #moved = { fetched: { files: 0, bytes: 0 }, stored: { files: 0, bytes: 0 } };
  #hasRetried = false;

  /** Without `uploads`, it only reads. */
  constructor(bucket: BucketSettings, cache: Cache, report: Report, { uploads }: { uploads: boolean }) {
    this.#url = bucketUrlOf(bucket);
    this.#cache = cache;
    this.#report = report;
    this.#store = new BucketStore(bucket, report);
    this.#known = new KnownUploads(cache, bucket);
    this.#uploads = uploads;
  }

  get isClosed(): boolean {
    return this.#store.isClosed;
  }

  /** Copies the needed files into the local cache, and throws only if that cannot be written. */
  restore(wanted: VariantsToFetch): Promise<Restored> {
    return wanted.isUrgent ? this.#restore(wanted) : this.#restoring.add(() => this.#restore(wanted));
  }

  /** Starts to upload the files of an image that is being published, once the local cache has them all. */
  share(key: string, info: ImageInfo, targets: VariantSpec[]): void {
    if (!this.#uploads) return;
    const { outputs } = this.#cache.entry(key);
    const id = idOf(key, targets);
    if (!targets.every((target) => outputs[target.id]) || this.#known.has(id) || this.#unfinished.has(id)) return;
    const upload: Upload = targets.map((target) => [
      variantKey(key, target.id),
      () => this.#cache.read(key, target.id),
    ]);
    upload.push([entryName(key), () => Buffer.from(JSON.stringify(info))]);
    this.#startUpload(id, upload);
  }

  /** Does the same as `share` for a clip. `ids` names all of its files, which the local cache must have. */
  shareClip(key: string, ids: string[]): void {
    const id = idOfClip(key);
    if (!this.#uploads || this.#known.has(id) || this.#unfinished.has(id)) return;
    const { video } = this.#cache.entry(key);
    const upload: Upload = ids.map((output) => [variantKey(key, output), () => this.#cache.locate(key, output)]);
    upload.push([entryName(key), () => Buffer.from(JSON.stringify(video))]);
    this.#startUpload(id, upload);
  }

  /** Copies what is known about a clip into its local entry, if the store has that. */
  async restoreClipInfo(key: string): Promise<void> {
    const stored = await this.#fetch(entryName(key));
    const video = stored && JSON.parse(stored.toString());
    if (video?.info && isClipInfo(video.info)) this.#cache.entry(key).video ??= video;
  }

  /** Copies one of a clip's files into the local cache, and returns whether the store had it. */
  async restoreClipFile(key: string, id: string): Promise<boolean> {
    let isRestored = false;
    await withTemporaryFolder(this.#cache.scratch, async (folder) => {
      const file = path.join(folder, 'download');
      isRestored = await this.#store.readInto(variantKey(key, id), file);
      if (isRestored) await this.#cache.moveIn(key, id, file);
    });
    if (isRestored) this.#countMoved('fetched', this.#cache.entry(key).outputs[id]?.bytes ?? 0);
    else this.#known.delete(idOfClip(key));
    return isRestored;
  }

  /** Waits for the uploads, and tries the failed ones once more. Returns whether the store now has them all. */
  async flush(): Promise<boolean> {
    const allEnded = (): Promise<unknown> => Promise.all([...this.#unfinished.values()].map(({ ended }) => ended));
    await allEnded();
    if (!this.#hasRetried && this.#unfinished.size > 0) {
      this.#hasRetried = true;
      this.#store.resume();
      for (const [id, { upload }] of this.#unfinished) this.#startUpload(id, upload);
      await allEnded();
    }
    this.#known.save();
    return this.#unfinished.size === 0;
  }

  /** Says how much this run has fetched and stored, if anything. */
  reportTotals(): void {
    const { fetched, stored } = this.#moved;
    const describe = ({ files, bytes }: typeof fetched): string => `${count(files, 'file')} (${formatByteSize(bytes)})`;
    const message = `supplied ${describe(fetched)}, and received ${describe(stored)}.`;
    if (fetched.files + stored.files > 0)
      this.#report({ level: 'info', code: 'remote-cache', file: this.#url, message });
  }

  close(): void {
    this.#store.close();
  }

  async #restore({ key, request, isNeeded, pixelLimit }: VariantsToFetch): Promise<Restored> {
    const names = await this.#store.namesFor(key);
    if (!names) return 'not-all';
    const entry = this.#cache.entry(key);
    if (!entry.info && names.has(entryName(key))) {
      const stored = await this.#fetch(entryName(key));
      entry.info ??= stored && JSON.parse(stored.toString());
    }
    if (!entry.info) return names.size > 0 ? 'needs-info' : 'not-all';
    if (entry.info.pixels > pixelLimit) return 'not-all';

    const targets = targetsFor(entry.info, request);
    this.#cache.recover(key, targets);
    const lacking = (): VariantSpec[] => targets.filter((target) => isNeeded(target) && !entry.outputs[target.id]);
    const offered = lacking().filter(({ id }) => names.has(variantKey(key, id)));
    await Promise.all(
      offered.map(async ({ id }) => {
        const bytes = await this.#fetch(variantKey(key, id));
        if (bytes) this.#cache.add(key, id, bytes);
      }),
    );
    const hasAll = lacking().length === 0;
    const isInStore = [entryName(key), ...targets.map(({ id }) => variantKey(key, id))].every(
      (name) => names.has(name) && !this.#store.isDamaged(name),
    );
    if (isInStore) this.#known.add(idOf(key, targets));
    else this.#known.delete(idOf(key, targets));
    return hasAll ? 'all' : 'not-all';
  }

  async #fetch(name: string): Promise<Buffer | undefined> {
    const contents = await this.#store.read(name);
    if (contents) this.#countMoved('fetched', contents.length);
    return contents;
  }

  #startUpload(id: string, upload: Upload): void {
    const ended = this.#uploading.add(async () => {
      if (!(await this.#upload(upload))) return;
      this.#known.add(id);
      this.#unfinished.delete(id);
    });
    this.#unfinished.set(id, { upload, ended });
  }

  /** Sends the objects that the store lacks, and returns whether it then has them all. */
  async #upload(upload: Upload): Promise<boolean> {
    const [[firstName = ''] = []] = upload;
    const names = this.#store.isWritable ? await this.#store.namesFor(firstName) : undefined;
    if (!names) return false;
    const send = async ([name, load]: Upload[number]): Promise<boolean> => {
      const bytes = names.has(name) ? 0 : await this.#store.write(name, load);
      if (bytes) this.#countMoved('stored', bytes);
      return bytes !== undefined;
    };
    return (await Promise.all(upload.map(send))).every(Boolean);
  }

  #countMoved(direction: 'fetched' | 'stored', bytes: number): void {
    this.#moved[direction].files++;
    this.#moved[direction].bytes += bytes;
  }
}
