import { type Diagnostic, fileFailure } from '../diagnostic.js';
import type { ImageSummary } from '../events.js';
import { targetsFor } from '../image/targets.js';
import { MANIFEST_NAME, type Manifest } from '../manifest.js';
import { type FamilyContext, type Pass, type PublishedImage, reconcileFamily, type Standing } from './family.js';
import type { Listing } from './listing.js';
import { formatManifest, toManifest } from './manifest-file.js';
import { familyOf } from './names.js';
import { type Destination, InTheWay, Outlet } from './outlet.js';
import type { Session } from './session.js';
import { recordNeeded } from './store/evict.js';
import { Tally } from './tally.js';
import { forecastFacts, type Reading } from './version.js';
import type { Job, Outcome } from './work/workshop.js';

interface Family {
  images: PublishedImage[];
  standings: Map<string, Standing>;
  /** Functions that withdraw a job, by cache key. */
  jobs: Map<string, () => void>;
  failures: Map<string, Diagnostic>;
  reported: Set<string>;
  isUrgent: boolean;
  /** Jobs that have ended since the family was last complete. */
  attempts: number;
  hold?: NodeJS.Timeout;
  recheck?: NodeJS.Timeout;
}

export interface ReconcilerOptions extends Destination {
  /** For `watch`: publish in stages, and wait out files that are being written or replaced. */
  isLive?: boolean;
  /** Called whenever no family is left to look at. Jobs may still be running. */
  onQuiet?: () => void;
  onVisit?: (family: string) => void;
  onError?: (error: unknown) => void;
}

/** How long a failing file must stand still before it counts as broken and not as a slow copy. */
const STILL_MS = 3000;
/** How long a deleted source's outputs stay, in case it comes back. */
const GRACE_MS = 1500;
const SLICE_MS = 15;
const MOST_ATTEMPTS = 50;

/** Keeps one output folder in step with a listing, one dirty family at a time. */
export class Reconciler {
  readonly outlet: Outlet;
  readonly tally: Tally;
  /** Families with a mirror file still to come, and families with anything still to come. */
  readonly lackingMirror = new Set<string>();
  readonly unfinished = new Set<string>();
  readonly #context: FamilyContext;
  readonly #options: ReconcilerOptions;
  readonly #families = new Map<string, Family>();
  readonly #dirty = new Set<string>();
  readonly #urgent = new Set<string>();
  #immediate: NodeJS.Immediate | undefined;
  #isClosed = false;

  constructor(session: Session, listing: Listing, options: ReconcilerOptions) {
    this.#options = options;
    this.outlet = new Outlet(options, session.settings, session.cache, session.emit);
    this.tally = new Tally(session, listing, this.outlet);
    this.#context = {
      session,
      listing,
      outlet: this.outlet,
      failureOf: ({ path, key }) => this.#families.get(familyOf(path))?.failures.get(key),
      isFresh: (changedAt) => Boolean(options.isLive) && Math.abs(Date.now() - changedAt) < STILL_MS,
    };
    for (const [mirror, entry] of this.outlet.stored.images)
      this.#stateOf(familyOf(entry.source)).images.push({ mirror, entry });
  }

  get isQuiet(): boolean {
    return this.#dirty.size + this.#urgent.size === 0;
  }

  markAll(): void {
    const { listing } = this.#context;
    for (const family of [...listing.families(), ...this.outlet.journal.families(), ...this.#families.keys()])
      this.#dirty.add(family);
    this.wake();
  }

  /** Has a family looked at. With `isUrgent`, its work goes before all that waits. */
  mark(family: string, isUrgent = false): void {
    if (isUrgent) {
      const state = this.#stateOf(family);
      state.isUrgent = true;
      for (const key of state.jobs.keys()) this.#context.session.workshop.hurry(key);
    }
    (isUrgent ? this.#urgent : this.#dirty).add(family);
    this.wake();
  }

  /** Leaves a family alone for a moment, because one of its sources has vanished. */
  hold(family: string): void {
    const state = this.#stateOf(family);
    this.release(family);
    this.unfinished.add(family);
    state.hold = setTimeout(() => {
      state.hold = undefined;
      this.mark(family);
    }, GRACE_MS);
  }

  release(family: string): void {
    const state = this.#stateOf(family);
    clearTimeout(state.hold);
    state.hold = undefined;
  }

  images(): PublishedImage[] {
    return [...this.#families.values()].flatMap(({ images }) => images);
  }

  imagesOf(family: string): PublishedImage[] {
    return this.#families.get(family)?.images ?? [];
  }

  manifest(): Manifest {
    return toManifest(this.images().map(({ mirror, entry }) => [mirror, entry]));
  }

  summary(): ImageSummary {
    return this.tally.take([...this.#families.values()].flatMap(({ standings }) => [...standings]));
  }

  /** With `keepEmpty` false, a manifest without images is removed. */
  writeManifest(keepEmpty = true): void {
    const manifest = this.manifest();
    try {
      this.outlet.setManifest(
        keepEmpty || Object.keys(manifest.images).length > 0 ? formatManifest(manifest) : undefined,
      );
    } catch (error) {
      const file = this.outlet.fileOf(MANIFEST_NAME);
      const { message } = error as Error;
      this.#context.session.report(
        error instanceof InTheWay
          ? { level: 'error', code: 'in-the-way', file: error.file, message }
          : fileFailure('write', file, error),
      );
    }
  }

  /** Stores the journal and the list of needed cache entries, and returns that list. */
  saveRecords(isFinal: boolean, alsoNeeded: Iterable<string> = []): Set<string> {
    const { cache, report } = this.#context.session;
    const standings = [...this.#families.values()].flatMap((state) => [...state.standings.values()]);
    const needed = new Set([...alsoNeeded, ...standings.flatMap(({ reading }) => (reading ? [reading.key] : []))]);
    try {
      this.outlet.saveRecords(isFinal);
      if (this.isQuiet) recordNeeded(cache, this.outlet.scope, needed);
    } catch (error) {
      report(fileFailure('write', cache.root, error));
    }
    return needed;
  }

  close(): void {
    this.#isClosed = true;
    clearImmediate(this.#immediate);
    for (const { jobs, hold, recheck } of this.#families.values()) {
      clearTimeout(hold);
      clearTimeout(recheck);
      for (const withdraw of jobs.values()) withdraw();
    }
    this.outlet.journal.close();
  }

  #stateOf(family: string): Family {
    const state = this.#families.get(family) ?? {
      images: [],
      standings: new Map(),
      jobs: new Map(),
      failures: new Map(),
      reported: new Set(),
      isUrgent: false,
      attempts: 0,
    };
    this.#families.set(family, state);
    return state;
  }

  /** Visits the dirty families and then calls `onQuiet`. It works in slices, so that file events, workers' replies and Ctrl-C get their turn. */
  wake(): void {
    if (this.#isClosed) return;
    this.#immediate ??= setImmediate(() => {
      this.#immediate = undefined;
      try {
        const until = performance.now() + SLICE_MS;
        for (const queue of [this.#urgent, this.#dirty]) {
          for (const family of queue) {
            if (performance.now() > until || this.#isClosed) return;
            queue.delete(family);
            this.#visit(family);
            this.#options.onVisit?.(family);
          }
        }
        if (this.isQuiet && !this.#isClosed) this.#options.onQuiet?.();
      } catch (error) {
        this.#options.onError?.(error);
      } finally {
        if (!this.isQuiet) this.wake();
      }
    });
  }

  #visit(family: string): void {
    const state = this.#stateOf(family);
    if (state.hold) return;
    const pass = reconcileFamily(family, state.images, this.#context);
    if (!pass) {
      if (this.#options.isLive) this.hold(family);
      else this.mark(family);
      return;
    }
    const standings = [...pass.standings.values()];
    const isWaiting = this.#reportFindings(family, state, pass);
    this.#updateJobs(family, state, standings);
    const lacksMirror = standings.some(
      ({ needs, image, hasFailed }) => needs === 'mirror' || (isWaiting && !image && !hasFailed),
    );
    for (const [set, isIn] of [
      [this.lackingMirror, lacksMirror],
      [this.unfinished, isWaiting || state.jobs.size > 0],
    ] as const) {
      if (isIn) set.add(family);
      else set.delete(family);
    }
    const images = standings.flatMap(({ image }) => (image ? [image] : []));
    state.images = pass.isApplied ? images : state.images;
    this.tally.record(family, pass, state.jobs.size > 0);
    state.standings = pass.standings;
    if (this.unfinished.has(family)) return;
    [state.isUrgent, state.attempts] = [false, 0];
    if (standings.length === 0) this.#families.delete(family);
  }

  /** Reports each finding once. Those about a file that is still changing wait, and then this returns true. */
  #reportFindings(family: string, state: Family, { findings }: Pass): boolean {
    const reported = new Set<string>();
    let isWaiting = false;
    for (const { changedAt, ...diagnostic } of findings) {
      const key = `${diagnostic.file} ${diagnostic.message}`;
      if (changedAt !== undefined && this.#context.isFresh(changedAt)) isWaiting = true;
      else if (reported.size < reported.add(key).size && !state.reported.has(key))
        this.#context.session.report(diagnostic);
    }
    state.reported = reported;
    clearTimeout(state.recheck);
    // A full disk or a locked file can come right with no event, so a live run tries again.
    const mayHeal = this.#options.isLive && findings.some(({ code }) => code === 'write-failed');
    if (isWaiting || mayHeal) {
      state.recheck = setTimeout(
        () => {
          for (const [key, { code }] of state.failures) if (code === 'write-failed') state.failures.delete(key);
          this.mark(family);
        },
        isWaiting ? STILL_MS / 10 : STILL_MS * 2,
      );
    }
    return isWaiting;
  }

  #updateJobs(family: string, state: Family, standings: Standing[]): void {
    const { workshop, settings } = this.#context.session;
    const isCurrent = (key: string, needing: boolean): boolean =>
      standings.some(({ reading, needs }) => reading?.key === key && (needs || !needing));
    for (const key of state.failures.keys()) if (!isCurrent(key, false)) state.failures.delete(key);
    for (const [key, withdraw] of state.jobs) {
      if (isCurrent(key, true)) continue;
      withdraw();
      state.jobs.delete(key);
      state.attempts = 0;
    }
    for (const { reading, needs } of standings) {
      if (!reading || !needs || state.jobs.has(reading.key)) continue;
      const work = settings.dryRun ? 'probe' : this.#options.isLive ? needs : 'all';
      const job: Job = { version: reading, work, isUrgent: state.isUrgent, pixelLimit: settings.limits.pixels };
      state.jobs.set(
        reading.key,
        workshop.request(job, (outcome) => this.#onJobEnd(family, state, reading, outcome)),
      );
    }
  }

  #onJobEnd(family: string, state: Family, reading: Reading, outcome: Outcome): void {
    const { cache, settings } = this.#context.session;
    state.jobs.delete(reading.key);
    if (outcome === 'outdated') this.outlet.hashes.forget(reading.file);
    else if (outcome !== 'done') state.failures.set(reading.key, outcome);
    else if (++state.attempts > MOST_ATTEMPTS)
      state.failures.set(reading.key, fileFailure('write', cache.root, 'what is stored there cannot be read back'));
    else {
      this.tally.markEncoded(reading);
      const entry = cache.entry(reading.key);
      if (settings.dryRun && entry.probe) {
        entry.facts ??= forecastFacts(entry.probe, reading.order);
        for (const { id, width } of targetsFor(entry.facts, reading.order))
          entry.outputs[id] ??= { bytes: width, hash: '' };
      }
    }
    this.#urgent.add(family);
    this.wake();
  }
}
