// JSON with a checksum, for the cache's own files. One that is damaged reads as missing, and is made again.

import { readJsonOrNothing } from './atomic.js';
import { digest } from './digest.js';

export function formatCheckedJson(entry: object): string {
  return JSON.stringify({ entry, check: digest(JSON.stringify(entry)) });
}

export function readCheckedJson<T extends object>(file: string): T | undefined {
  const stored = readJsonOrNothing(file) as { entry?: T; check?: string } | undefined;
  return stored?.entry && stored.check === digest(JSON.stringify(stored.entry)) ? stored.entry : undefined;
}
