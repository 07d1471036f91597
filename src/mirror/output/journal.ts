import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { inFolder, isOtherLiveProcess, namesIn, writeAtomic } from '../../files/atomic.js';
import { formatOfName } from '../../formats.js';
import { folderOf, foldName, nameOf } from '../../paths.js';
import { isSafePath, nameGroupOf } from '../plan/names.js';

/** The contents that imgpipe may replace or delete at one path: what it wrote there, and copies of the source. */
interface Claim {
  source: string;
  hashes: string[];
}

const REMEMBERED_HASHES = 8;
const SLACK_LINES = 2000;
const openSegments = new Set<string>();

/**
 * Which files in one output folder are imgpipe's. Each run appends to a segment of its own and reads everyone's, so
 * runs need no lock. A claim names contents, so an outdated one can never cover a file that someone else made.
 */
export class Journal {
  readonly #folder: string;
  readonly #scratch: string;
  readonly #segment = `${process.pid}-${Math.random().toString(36).slice(2)}.jsonl`;
  readonly #nameGroups = new Map<string, Map<string, Claim>>();
  #merged: string[] = [];
  #changes = 0;

  constructor(folder: string, scratch: string) {
    this.#folder = folder;
    this.#scratch = scratch;
    openSegments.add(this.#segment);
    this.readOthers();
  }

  readOthers(): void {
    const others = namesIn(this.#folder).filter((name) => name !== this.#segment);
    // Judged before reading: a run that is still alive may append after the read.
    this.#merged = others.filter((name) => !openSegments.has(name) && !isOtherLiveProcess(Number.parseInt(name, 10)));
    for (const name of others) {
      for (const line of readLines(path.join(this.#folder, name))) {
        const [file, source, ...hashes] = line;
        this.assume(file, source, hashes);
      }
    }
  }

  nameGroups(): string[] {
    return [...this.#nameGroups.keys()];
  }

  /** The families that claim a file. Only a `filename` template makes that differ from the file's own. */
  claimantsOf(file: string): string[] {
    const own = nameGroupOf(file);
    return this.claimsOf(own).has(file)
      ? [own]
      : [own, ...this.nameGroups().filter((group) => this.claimsOf(group).has(file))];
  }

  claimsOf(group: string): ReadonlyMap<string, Claim> {
    return this.#nameGroups.get(group) ?? new Map();
  }

  /** Takes a claim that was read from disk, unless it names a file that imgpipe could not have made. */
  assume(file: unknown, source: unknown, hashes: unknown[]): void {
    if (!isSafePath(file) || !isSafePath(source)) return;
    // Whatever `filename` says, an output is an image in its source's folder, with the source's name in its own.
    const group = nameGroupOf(source);
    if (formatOfName(file) && folderOf(file) === folderOf(source) && foldName(nameOf(file)).includes(nameOf(group)))
      this.#add(
        group,
        file,
        source,
        hashes.filter((hash) => typeof hash === 'string'),
        Infinity,
      );
  }

  /** Records a claim on disk. Call it before the write, so that no crash leaves a file that nobody knows. */
  claim(group: string, file: string, source: string, hashes: string[]): void {
    const known = this.claimsOf(group).get(file);
    if (known?.source === source && hashes.every((hash) => known.hashes.includes(hash))) return;
    const line = `\n${JSON.stringify([file, source, ...hashes])}`;
    inFolder(this.#folder, () => appendFileSync(path.join(this.#folder, this.#segment), line));
    this.#add(group, file, source, hashes, REMEMBERED_HASHES);
    this.#changes++;
  }

  release(group: string, file: string): void {
    const claims = this.#nameGroups.get(group);
    if (claims?.delete(file)) this.#changes++;
    if (claims?.size === 0) this.#nameGroups.delete(group);
  }

  /** Replaces this run's segment and those of finished runs by one that holds only current claims. */
  compact(isFinal: boolean): void {
    if (isFinal ? this.#changes === 0 && this.#merged.length < 2 : this.#changes < SLACK_LINES) return;
    const lines = [...this.#nameGroups.values()].flatMap((claims) =>
      [...claims].map(([file, { source, hashes }]) => JSON.stringify([file, source, ...hashes])),
    );
    writeAtomic(path.join(this.#folder, this.#segment), lines.join('\n'), this.#scratch);
    for (const name of this.#merged.splice(0)) rmSync(path.join(this.#folder, name), { force: true });
    this.#changes = 0;
  }

  close(): void {
    openSegments.delete(this.#segment);
  }

  /** Segments are read in no order, so old hashes are let go only by a claim, which names all that the file can hold. */
  #add(group: string, file: string, source: string, hashes: string[], most: number): void {
    const claims = this.#nameGroups.get(group) ?? new Map<string, Claim>();
    const older = claims.get(file)?.hashes.filter((hash) => !hashes.includes(hash)) ?? [];
    this.#nameGroups.set(group, claims.set(file, { source, hashes: [...older, ...hashes].slice(-most) }));
  }
}

/** A crash can cut the last line short, and another run can merge a segment away. */
function* readLines(file: string): Generator<unknown[]> {
  let text = '';
  try {
    text = readFileSync(file, 'utf8');
  } catch {
    return;
  }
  for (const line of text.split('\n')) {
    try {
      const value = line && JSON.parse(line);
      if (Array.isArray(value)) yield value;
    } catch {}
  }
}
