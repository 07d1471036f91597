// Uploads and deletes objects, many at once, and keeps the record in step.
import { createReadStream, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import PQueue from 'p-queue';
import { fileFailure } from '../base/diagnostic.js';
import type { PublishSummary } from '../base/events.js';
import { count } from '../base/messages.js';
import type { Session } from '../media/session.js';
import type { Bucket, ListedObject, UploadBody } from '../net/s3/bucket.js';
import { BucketError } from '../net/s3/bucket-error.js';
import { MAX_BUFFERED_BYTES } from './file-facts.js';
import { describeHeaders } from './headers.js';
import type { SiteFile } from './read-site.js';
import type { Claim, PublishRecord } from './record.js';

const MAX_REQUESTS = 32;
/** After this many refusals, the fault is taken to be the store's and not a file's, and no more requests start. */
const MAX_FAILURES = 8;

export function claimFor({ md5, bytes, headers }: SiteFile, at: number): Claim {
  return { md5, bytes, headers: describeHeaders(headers), at };
}

function bodyOfFile(file: string, { bytes, md5 }: SiteFile): UploadBody {
  const open: UploadBody['open'] = () => {
    // The store notices any other change, by the hash.
    if (statSync(file).size !== bytes)
      throw new Error('it changed during the run. Publish again when no program is writing the site');
    return bytes > MAX_BUFFERED_BYTES ? createReadStream(file, { end: bytes - 1 }) : readFileSync(file);
  };
  return { bytes, md5, open };
}

export class Transfer {
  readonly #session: Session;
  readonly #bucket: Bucket;
  readonly #record: PublishRecord;
  readonly #summary: PublishSummary;
  readonly #total: number;

  /** What is done is added to `summary`. `total` is the number of uploads and deletions, for the progress bar. */
  constructor(session: Session, bucket: Bucket, record: PublishRecord, summary: PublishSummary, total: number) {
    this.#session = session;
    this.#bucket = bucket;
    this.#record = record;
    this.#summary = summary;
    this.#total = total;
  }

  /** Returns whether every file arrived. */
  upload(files: SiteFile[]): Promise<boolean> {
    return this.#forEach(files, 'upload', async (file) => {
      if (!this.#session.settings.dryRun) {
        const etag = await this.#bucket.put(file.path, bodyOfFile(this.#fileOf(file), file), file.headers);
        // A store may round an object's time up, or date its answer by a coarser clock.
        this.#record.confirm(file.path, { ...claimFor(file, this.#bucket.now + 1), etag });
      }
      this.#summary.uploaded++;
      this.#summary.bytesUploaded += file.bytes;
    });
  }

  delete(objects: ListedObject[]): Promise<boolean> {
    return this.#forEach(objects, 'delete', async (object) => {
      if (!this.#session.settings.dryRun) await this.#bucket.delete(object.path);
      this.#record.release(object.path);
      this.#summary.deleted++;
      this.#summary.unused--;
      this.#summary.bytesDeleted += object.bytes;
    });
  }

  #fileOf(file: { path: string }): string {
    return path.join(this.#session.settings.site, file.path);
  }

  async #forEach<Item extends { path: string; bytes: number }>(
    items: Item[],
    action: 'upload' | 'delete',
    act: (item: Item) => Promise<void>,
  ): Promise<boolean> {
    const { emit, signal, settings } = this.#session;
    const failures: { item: Item; error: unknown }[] = [];
    let hasGivenUp = false;
    this.#emitProgress();
    const attempt = async (item: Item): Promise<void> => {
      if (hasGivenUp) return;
      try {
        await act(item);
      } catch (error) {
        signal?.throwIfAborted();
        failures.push({ item, error });
        // A passing fault that has outlasted all its retries would hold up every other request too.
        hasGivenUp ||= failures.length >= MAX_FAILURES || (error instanceof BucketError && error.isTemporary);
        return;
      }
      const step = { action, file: this.#bucket.urlOf(item.path), bytes: item.bytes };
      emit(settings.dryRun ? { type: 'planned', ...step } : { type: 'published', ...step });
      this.#emitProgress();
    };
    await new PQueue({ concurrency: MAX_REQUESTS }).addAll(items.map((item) => () => attempt(item)));
    this.#reportFailures(failures, action);
    return failures.length === 0;
  }

  #emitProgress(): void {
    const { emit, settings } = this.#session;
    const done = this.#summary.uploaded + this.#summary.deleted;
    if (!settings.dryRun && this.#total > 0) emit({ type: 'progress', done, total: this.#total });
  }

  /** The requests that one fault of the store made fail get one diagnostic together. */
  #reportFailures(failures: { item: { path: string }; error: unknown }[], action: 'upload' | 'delete'): void {
    const { report } = this.#session;
    const byCause = new Map<string, { error: BucketError; paths: string[] }>();
    for (const { item, error } of failures) {
      if (!(error instanceof BucketError)) report(fileFailure('read', this.#fileOf(item), error));
      else byCause.set(error.message, { error, paths: [...(byCause.get(error.message)?.paths ?? []), item.path] });
    }
    for (const { error, paths } of byCause.values()) {
      const others = paths.length > 1 ? ` and ${count(paths.length - 1, 'other')}` : '';
      const message = `${error.message} imgpipe could not ${action} ${paths.sort()[0]}${others}.`;
      report({ level: 'error', code: error.code, file: this.#bucket.urlOf(), message });
    }
  }
}
