import { recordNeeded } from '../../cache/evict.js';
import { fileFailure } from '../../diagnostic.js';
import type { ImageSummary } from '../../events.js';
import { MANIFEST_NAME, type Manifest } from '../../manifest.js';
import type { Session } from '../../session.js';
import { formatManifest, toManifest } from '../output/manifest-file.js';
import { type Destination, OutputFolder, writeFailure } from '../output/output-folder.js';
import { nameGroupOf } from '../plan/names.js';
import type { SourceList } from '../sources/source-list.js';
import { GroupJobs, type JobsContext } from './group-jobs.js';
import {
  type FamilyContext,
  type Pass,
  type PublishedImage,
  reconcileFamily,
  type SourceStatus,
} from './group-pass.js';
import { SummaryCounter } from './summary.js';

interface Family {
  images: PublishedImage[];
  standings: Map<string, SourceStatus>;
  jobs: GroupJobs;
  reported: Set<string>;
  hold?: NodeJS.Timeout;
  recheck?: NodeJS.Timeout;
}

interface ReconcilerOptions extends Destination {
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

function setMember(set: Set<string>, member: string, isIn: boolean): void {
  if (isIn) set.add(member);
  else set.delete(member);
}

/** Keeps one output folder in step with a listing, one dirty family at a time. */
export class Reconciler {
  readonly outlet: OutputFolder;
  /** Families with a mirror file still to come, and families with anything still to come. */
  readonly lackingMirror = new Set<string>();
  readonly unfinished = new Set<string>();
  readonly #context: FamilyContext;
  readonly #jobsContext: JobsContext;
  readonly #tally: SummaryCounter;
  readonly #options: ReconcilerOptions;
  readonly #families = new Map<string, Family>();
  readonly #dirty = new Set<string>();
  readonly #urgent = new Set<string>();
  #immediate: NodeJS.Immediate | undefined;
  #isClosed = false;

  constructor(session: Session, listing: SourceList, options: ReconcilerOptions) {
    this.#options = options;
    this.outlet = new OutputFolder(options, session.settings, session.cache, session.emit);
    this.#tally = new SummaryCounter(session, listing, this.outlet);
    this.#context = {
      session,
      listing,
      outlet: this.outlet,
      failureOf: ({ path, key }) => this.#families.get(nameGroupOf(path))?.jobs.failureOf(key),
      isFresh: (changedAt) => Boolean(options.isLive) && Math.abs(Date.now() - changedAt) < STILL_MS,
    };
    this.#jobsContext = {
      session,
      hashes: this.outlet.hashes,
      tally: this.#tally,
      isLive: Boolean(options.isLive),
      onJobEnd: (family) => this.#visitFirst(family),
    };
    for (const [mirror, entry] of this.outlet.stored.images)
      this.#stateOf(nameGroupOf(entry.source)).images.push({ mirror, entry });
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

  /** Has a family looked at. */
  mark(family: string): void {
    this.#dirty.add(family);
    this.wake();
  }

  /** Like `mark`, but the visit and its work go before all that waits. */
  hurry(family: string): void {
    this.#stateOf(family).jobs.hurry();
    this.#visitFirst(family);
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
    return this.#tally.take([...this.#families.values()].flatMap(({ standings }) => [...standings]));
  }

  /** With `keepEmpty` false, a manifest without images is removed. */
  writeManifest({ keepEmpty = true } = {}): void {
    const manifest = this.manifest();
    try {
      this.outlet.setManifest(
        keepEmpty || Object.keys(manifest.images).length > 0 ? formatManifest(manifest) : undefined,
      );
    } catch (error) {
      this.#context.session.report(writeFailure(this.outlet.fileOf(MANIFEST_NAME), error));
    }
  }

  /** Stores the journal and the list of needed cache entries, and returns that list. */
  saveRecords({ isFinal, alsoNeeded = [] }: { isFinal: boolean; alsoNeeded?: Iterable<string> }): Set<string> {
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
      jobs.withdrawAll();
    }
    this.outlet.journal.close();
  }

  #stateOf(family: string): Family {
    const state = this.#families.get(family) ?? {
      images: [],
      standings: new Map(),
      jobs: new GroupJobs(family, this.#jobsContext),
      reported: new Set(),
    };
    this.#families.set(family, state);
    return state;
  }

  #visitFirst(family: string): void {
    this.#urgent.add(family);
    this.wake();
  }

  /** Visits the dirty families, then calls `onQuiet`. Slices let file events, workers and Ctrl-C have their turn. */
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
    state.jobs.update(standings);
    const lacksMirror = standings.some(
      ({ needs, image, hasFailed }) => needs === 'mirror' || (isWaiting && !image && !hasFailed),
    );
    setMember(this.lackingMirror, family, lacksMirror);
    setMember(this.unfinished, family, isWaiting || state.jobs.isWorking);
    const images = standings.flatMap(({ image }) => (image ? [image] : []));
    state.images = pass.isApplied ? images : state.images;
    this.#tally.record(family, pass, state.jobs.isWorking);
    state.standings = pass.standings;
    if (this.unfinished.has(family)) return;
    state.jobs.markComplete();
    if (standings.length === 0) this.#families.delete(family);
  }

  /** Reports each finding once. Those about a file that is still changing wait, and then this returns true. */
  #reportFindings(family: string, state: Family, { findings }: Pass): boolean {
    const reported = new Set<string>();
    let isWaiting = false;
    for (const { changedAt, ...diagnostic } of findings) {
      const key = `${diagnostic.file} ${diagnostic.message}`;
      if (changedAt !== undefined && this.#context.isFresh(changedAt)) isWaiting = true;
      else {
        if (!reported.has(key) && !state.reported.has(key)) this.#context.session.report(diagnostic);
        reported.add(key);
      }
    }
    state.reported = reported;
    clearTimeout(state.recheck);
    // A full disk or a locked file can come right with no event, so a live run tries again.
    const mayHeal = this.#options.isLive && findings.some(({ code }) => code === 'write-failed');
    if (isWaiting || mayHeal) {
      state.recheck = setTimeout(
        () => {
          state.jobs.forgetWriteFailures();
          this.mark(family);
        },
        isWaiting ? STILL_MS / 10 : STILL_MS * 2,
      );
    }
    return isWaiting;
  }
}
