// Remembers where a rewrite added text to each page, so that the next one can take it out without parsing the page.
import path from 'node:path';
import { readJsonOrNothing } from '../../base/files/atomic.js';
import { digestOnce } from '../../base/files/digest.js';
import { type Edit, removal } from '../../base/files/text-edits.js';
import { readText, type Syntax, type TextFile } from '../../base/files/text-encoding.js';
import type { Cache } from '../../media/cache/cache.js';
import { VERSION } from '../../media/cache/versions.js';
import { mayBeRewritten } from './marker.js';

/**
 * A record is the hash of the original page, and then two numbers for each addition: its distance from the one before,
 * and its length. They are joined into one text, which takes far less memory than a list.
 */
function formatRecord(original: Buffer, edits: Edit[]): string {
  const numbers: number[] = [];
  let position = 0;
  for (const { start, text } of edits.toSorted((a, b) => a.start - b.start)) {
    numbers.push(start - position, text.length);
    position = start;
  }
  return `${digestOnce(original)} ${numbers.join(' ')}`;
}

function applyRecord(current: TextFile, record: string, syntax: Syntax): TextFile | undefined {
  const [hash, ...numbers] = record.split(' ');
  const removals: Edit[] = [];
  let position = 0;
  for (let index = 0; index < numbers.length; index += 2) {
    const start = position + Number(numbers[index]);
    position = start + Number(numbers[index + 1]);
    removals.push(removal(start, position));
  }
  const bytes = current.splice(removals);
  return digestOnce(bytes) === hash ? readText(bytes, syntax) : undefined;
}

/**
 * The index is only a short cut. A record is found by the hash of the rewritten page, and its result is checked against
 * the hash of the original. Any other page is undone by its markers.
 */
export class UndoIndex {
  readonly #cache: Cache;
  readonly #file: string;
  #stored: Record<string, unknown> | undefined;
  readonly #noted = new Map<string, string>();

  constructor(cache: Cache, site: string) {
    this.#cache = cache;
    this.#file = path.join(cache.scopeOf(site), 'undo.json');
  }

  /** Returns the original of a page that is exactly as the last rewrite left it. */
  originalOf(current: TextFile, syntax: Syntax = 'html'): TextFile | undefined {
    const record = this.#read()[digestOnce(current.bytes)];
    return typeof record === 'string' ? applyRecord(current, record, syntax) : undefined;
  }

  /** Notes that `edits` turned `original` into `rewritten`. */
  note(original: TextFile, edits: Edit[], rewritten: Buffer): void {
    // Undoing by markers could take more out of an original that still holds one, and the two ways have to agree.
    if (edits.length === 0 || mayBeRewritten(original.text)) return;
    this.#noted.set(digestOnce(rewritten), formatRecord(original.bytes, edits));
  }

  /** Replaces the stored records by those of this run. */
  save(): void {
    if (this.#stored && [...this.#noted].every(([hash, record]) => this.#read()[hash] === record)) return;
    if (this.#noted.size === 0) return;
    try {
      this.#cache.write(this.#file, JSON.stringify({ version: VERSION, pages: Object.fromEntries(this.#noted) }));
    } catch {
      // Without the index, the next rewrite parses each page once more and gives the same result.
    }
  }

  #read(): Record<string, unknown> {
    if (!this.#stored) {
      const stored = readJsonOrNothing(this.#file) as { version?: string; pages?: Record<string, unknown> } | undefined;
      this.#stored = (stored?.version === VERSION && stored.pages) || {};
    }
    return this.#stored;
  }
}
