// Keeps the record in the bucket, in a way that needs neither a lock nor conditional writes, which some stores lack.
//
// A record object is never overwritten. A run writes a new one that holds all that it has read, and only then deletes
// those that it has read. Two runs at once leave two objects, and the next run merges them.
import { randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { ImgpipeError } from '../base/diagnostic.js';
import type { Report } from '../base/events.js';
import type { Bucket, ListedObject } from '../net/s3/bucket.js';
import { BucketError } from '../net/s3/bucket-error.js';
import { type ClaimRow, PublishRecord } from './record.js';

const RECORD_VERSION = 1;
/** No dotfile of a site is published, so none can have this name. */
const RECORD_START = '.imgpipe/record-';
const MAX_READ_ATTEMPTS = 10;
const HEADERS = { 'content-type': 'application/gzip', 'cache-control': 'no-store' };

const isRecordObject = ({ path }: ListedObject): boolean => path.startsWith(RECORD_START);

function isRow(row: Partial<ClaimRow> | null): boolean {
  return typeof row?.[0] === 'string' && typeof row[1]?.md5 === 'string' && typeof row[1].at === 'number';
}

/** Returns undefined for a damaged record, and throws if a later release wrote it. */
function parseRecord(stored: Buffer, url: string): { text: string; rows: ClaimRow[] } | undefined {
  let text: string;
  let record: { version?: unknown; claims?: unknown };
  try {
    text = gunzipSync(stored).toString();
    record = { ...JSON.parse(text) };
  } catch {
    return undefined;
  }
  const { version, claims } = record;
  if (typeof version === 'number' && version > RECORD_VERSION) {
    const message = `has format version ${version}, and this imgpipe reads up to ${RECORD_VERSION}. Upgrade imgpipe.`;
    throw new ImgpipeError('record-newer', message, url);
  }
  return Array.isArray(claims) && claims.every(isRow) ? { text, rows: claims } : undefined;
}

export class RecordStore {
  readonly #bucket: Bucket;
  readonly #report: Report;
  /** All the record objects that this run has read or written. */
  readonly #seen = new Set<string>();
  /** The next save replaces these record objects. */
  #replaceable: string[] = [];
  /** The text of the record, if the bucket has it in one object. */
  #storedText: string | undefined;
  #mayDelete = true;

  constructor(bucket: Bucket, report: Report) {
    this.#bucket = bucket;
    this.#report = report;
  }

  /** Lists the bucket, and reads the record that goes with that listing. */
  async load(): Promise<{ objects: ListedObject[]; record: PublishRecord }> {
    for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
      const listed = await this.#bucket.list();
      const paths = listed.filter(isRecordObject).map(({ path }) => path);
      const stored = await Promise.all(paths.map((path) => this.#bucket.read(path)));
      // A record object that has gone since the listing was replaced by another run.
      if (!stored.every((bytes) => bytes !== undefined)) continue;
      const records = paths.map((path, index) => this.#parse(path, stored[index] as Buffer));
      this.#replaceable = paths;
      this.#storedText = records.length === 1 ? records[0]?.text : undefined;
      for (const path of paths) this.#seen.add(path);
      return {
        objects: listed.filter((object) => !isRecordObject(object)),
        record: new PublishRecord(records.flatMap((record) => record?.rows ?? [])),
      };
    }
    throw new BucketError(
      'bucket-failed',
      'keeps changing while it is read. Try again when the other runs have ended.',
    );
  }

  /** Writes nothing if the bucket has this record already. */
  async save(record: PublishRecord): Promise<void> {
    const text = JSON.stringify({ version: RECORD_VERSION, claims: record.rows(this.#bucket.now) });
    if (text === this.#storedText) return;
    // The time sorts a new object after the old ones, so a listing that is under way cannot miss them all.
    const path = `${RECORD_START}${this.#bucket.now}-${randomBytes(12).toString('hex')}.json.gz`;
    this.#seen.add(path);
    await this.#bucket.write(path, gzipSync(text), HEADERS);
    const replaced = this.#replaceable;
    this.#replaceable = [path];
    this.#storedText = text;
    for (const old of replaced) await this.#deleteReplaced(old);
  }

  /** Whether another run has written a record since this one read the bucket. */
  async hasOtherWriter(): Promise<boolean> {
    return (await this.#bucket.list(RECORD_START)).some(({ path }) => !this.#seen.has(path));
  }

  #parse(path: string, stored: Buffer): ReturnType<typeof parseRecord> {
    const file = this.#bucket.urlOf(path);
    const parsed = parseRecord(stored, file);
    if (!parsed) {
      const message =
        "is damaged, so it is made anew. Objects that differ from the site's files then need --force once, and unused ones are not deleted.";
      this.#report({ level: 'warn', code: 'record-damaged', file, message });
    }
    return parsed;
  }

  async #deleteReplaced(path: string): Promise<void> {
    try {
      if (this.#mayDelete) await this.#bucket.delete(path);
    } catch (error) {
      if (!(error instanceof BucketError)) throw error;
      this.#mayDelete = false;
      const message = `${error.message} Until then, old records pile up in .imgpipe/, which slows each run.`;
      this.#report({ level: 'warn', code: error.code, file: this.#bucket.urlOf(), message });
    }
  }
}

/** Lists the folders that are published by runs of their own, each with a slash at its end. */
export function findNestedSites(objects: ListedObject[]): string[] {
  const records = objects.filter(({ path }) => path.includes(`/${RECORD_START}`));
  return [...new Set(records.map(({ path }) => path.slice(0, path.indexOf(`/${RECORD_START}`) + 1)))];
}
