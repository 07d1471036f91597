// Remembers which sets of files the remote cache was seen to have, so that a build with a warm cache asks it nothing.
import path from 'node:path';
import { readJsonOrNothing } from '../../../base/files/atomic.js';
import { digest } from '../../../base/files/digest.js';
import type { BucketSettings } from '../../../config/buckets.js';
import type { Cache } from '../cache.js';

/** A bucket's expiry rule deletes objects unseen, so the store is asked again after this long. */
const LIFETIME_MS = 24 * 3_600_000;

/** The stored list only saves requests, so losing it changes no result. */
export class KnownUploads {
  readonly #cache: Cache;
  readonly #file: string;
  #seenAt: Map<string, number> | undefined;
  #isChanged = false;

  constructor(cache: Cache, bucket: BucketSettings) {
    this.#cache = cache;
    this.#file = path.join(cache.root, 'remote-cache', `${digest(JSON.stringify(bucket))}.json`);
  }

  has(id: string): boolean {
    return this.#load().has(id);
  }

  add(id: string): void {
    this.#load().set(id, Date.now());
    this.#isChanged = true;
  }

  delete(id: string): void {
    if (this.#load().delete(id)) this.#isChanged = true;
  }

  save(): void {
    try {
      if (this.#isChanged) this.#cache.write(this.#file, JSON.stringify([...this.#load()]));
      this.#isChanged = false;
    } catch {
      // The next run asks the store again.
    }
  }

  #load(): Map<string, number> {
    if (!this.#seenAt) {
      const rows = readJsonOrNothing(this.#file);
      this.#seenAt = new Map(Array.isArray(rows) ? rows.filter((row) => Date.now() - row?.[1] < LIFETIME_MS) : []);
    }
    return this.#seenAt;
  }
}
