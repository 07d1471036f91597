import { fileFailure } from '../../base/diagnostic.js';
import type { Emit, ImageSummary, Report } from '../../base/events.js';
import { MANIFEST_NAME, type Manifest } from '../../base/manifest.js';
import { SeenDiagnostics } from '../../base/report-once.js';
import { recordNeeded } from '../../media/cache/evict.js';
import type { Session } from '../../media/session.js';
import { isFileFailure } from '../../media/workers/ensure.js';
import { formatManifest, toManifest } from '../output/manifest-file.js';
import { type Destination, OutputFolder } from '../output/output-folder.js';
import { writeFailure } from '../output/write-failure.js';
import { nameGroupOf } from '../plan/names.js';
import type { PublishedImage, PublishedVideo } from '../published-image.js';
import type { SourceStatus } from '../source-status.js';
import type { SourceList } from '../sources/source-list.js';
import { GroupJobs } from './group-jobs.js';
import { type GroupContext, GroupPass, type Published } from './group-pass.js';
import { type FinishedGroup, SummaryCounter, toFinishedGroup } from './summary.js';
import { VisitQueue } from './visit-queue.js';

interface GroupState {
  published: Published;
  statuses: SourceStatus[];
  jobs: GroupJobs;
  reported: SeenDiagnostics;
  hasDiagnostics?: boolean;
  /** When a source of the group was first found empty, if one is empty now. */
  emptySince?: number;
  removalTimer?: NodeJS.Timeout;
  recheck?: NodeJS.Timeout;
}

interface ReconcilerOptions extends Destination {
  emit: Emit;
  report: Report;
  /** `watch` sets this to publish in stages, and to wait for files that are being written or replaced. */
  isLive?: boolean;
  /** `onQuiet` is called whenever no name group is left to visit. Jobs may still be running. */
  onQuiet?: () => void;
  onVisit?: (group: string) => void;
  onError?: (error: unknown) => void;
}

/** How long a failing file must stand still before it counts as broken and not as a slow copy. */
const STILL_MS = 3000;
/** How long a deleted source's outputs stay, in case it comes back. */
const GRACE_MS = 1500;

function setMember(set: Set<string>, member: string, isIn: boolean): void {
  if (isIn) set.add(member);
  else set.delete(member);
}

/** Keeps one output folder in step with a source list, by visiting one changed name group at a time. */
export class Reconciler {
  readonly outputFolder: OutputFolder;
  /** The name groups that still lack a mirror file. */
  readonly lackingMirror = new Set<string>();
  /** The name groups that still lack any file, or that wait for a source to settle. */
  readonly unfinished = new Set<string>();
  readonly #context: Omit<GroupContext, 'attempts'>;
  readonly #counter: SummaryCounter;
  readonly #options: ReconcilerOptions;
  readonly #nameGroups = new Map<string, GroupState>();
  readonly #unchangedImages: PublishedImage[] = [];
  readonly #visits: VisitQueue;

  constructor(session: Session, sourceList: SourceList, options: ReconcilerOptions) {
    this.#options = options;
    this.#visits = new VisitQueue({
      visit: (group) => {
        this.#visit(group);
        options.onVisit?.(group);
      },
      onEmpty: options.onQuiet,
      onError: options.onError,
    });
    this.outputFolder = new OutputFolder(options, session.settings, session.cache, options.emit);
    this.#counter = new SummaryCounter(options.emit, session.settings.dryRun);
    this.#context = {
      session,
      sourceList,
      outputFolder: this.outputFolder,
      hashes: this.outputFolder.hashes,
      isLive: options.isLive,
      isFresh: (changedAt) => Boolean(options.isLive) && Math.abs(Date.now() - changedAt) < STILL_MS,
    };
    for (const [mirror, entry] of this.outputFolder.stored.images) {
      const group = nameGroupOf(entry.source);
      const images = options.unchanged?.has(group) ? this.#unchangedImages : this.#stateOf(group).published.images;
      images.push({ mirror, entry });
    }
    for (const [mirror, entry] of this.outputFolder.stored.videos)
      this.#stateOf(nameGroupOf(entry.source)).published.videos.push({ mirror, entry });
  }

  get isQuiet(): boolean {
    return this.#visits.isEmpty;
  }

  /** Has `onQuiet` called again, even if no name group has changed. */
  wake(): void {
    this.#visits.wake();
  }

  markAll(): void {
    const { sourceList } = this.#context;
    for (const group of [
      ...sourceList.nameGroups(),
      ...this.outputFolder.journal.nameGroups(),
      ...this.#nameGroups.keys(),
    ])
      if (!this.#options.unchanged?.has(group)) this.mark(group);
    this.wake();
  }

  /** Schedules a visit to a name group. */
  mark(group: string): void {
    this.#visits.add(group);
  }

  /** Schedules a visit to a name group, and puts the visit and its jobs at the front of their queues. */
  prioritise(group: string): void {
    this.#stateOf(group).jobs.prioritise();
    this.#visits.addUrgent(group);
  }

  /** Postpones visits to a name group whose source has vanished, in case an editor is only replacing the file. */
  delayRemoval(group: string): void {
    const state = this.#stateOf(group);
    this.cancelDelay(group);
    this.unfinished.add(group);
    state.removalTimer = setTimeout(() => {
      state.removalTimer = undefined;
      this.mark(group);
    }, GRACE_MS);
  }

  cancelDelay(group: string): void {
    const state = this.#stateOf(group);
    clearTimeout(state.removalTimer);
    state.removalTimer = undefined;
  }

  /** Returns the images of all name groups but the `unchanged` ones. */
  images(): PublishedImage[] {
    return [...this.#nameGroups.values()].flatMap(({ published }) => published.images);
  }

  imagesOf(group: string): PublishedImage[] {
    return this.#nameGroups.get(group)?.published.images ?? [];
  }

  videos(): PublishedVideo[] {
    return [...this.#nameGroups.values()].flatMap(({ published }) => published.videos);
  }

  videosOf(group: string): PublishedVideo[] {
    return this.#nameGroups.get(group)?.published.videos ?? [];
  }

  manifest(): Manifest {
    const images = [...this.#unchangedImages, ...this.images()];
    return toManifest(
      images.map(({ mirror, entry }) => [mirror, entry]),
      this.videos().map(({ mirror, entry }) => [mirror, entry]),
    );
  }

  /** Lists the name groups that need no further visit while their files stay as they are. */
  finishedGroups(): [string, FinishedGroup][] {
    return [...this.#nameGroups].flatMap(([group, { statuses, hasDiagnostics }]): [string, FinishedGroup][] => {
      const finished = hasDiagnostics ? undefined : toFinishedGroup(statuses);
      return finished ? [[group, finished]] : [];
    });
  }

  /** Sums up the sources as they stand, and the work since the last call. */
  summary(): ImageSummary {
    const { filesWritten, filesRemoved } = this.outputFolder;
    this.outputFolder.filesWritten = 0;
    this.outputFolder.filesRemoved = 0;
    return { ...this.#counter.take(this.#statuses()), filesWritten, filesRemoved };
  }

  /** With `keepEmpty` false, a manifest without images is removed. */
  writeManifest({ keepEmpty = true } = {}): void {
    const manifest = this.manifest();
    try {
      this.outputFolder.setManifest(
        keepEmpty || manifest.videos || Object.keys(manifest.images).length > 0 ? formatManifest(manifest) : undefined,
      );
    } catch (error) {
      this.#options.report(writeFailure(this.outputFolder.fileOf(MANIFEST_NAME), error));
    }
  }

  /** Stores the journal and the list of needed cache entries, and returns that list. */
  saveRecords({ isFinal, alsoNeeded = [] }: { isFinal: boolean; alsoNeeded?: Iterable<string> }): Set<string> {
    const { cache } = this.#context.session;
    const needed = new Set([...alsoNeeded, ...this.#statuses().flatMap(({ hashed }) => hashed?.key ?? [])]);
    try {
      this.outputFolder.saveRecords(isFinal);
      if (this.isQuiet) recordNeeded(cache, this.outputFolder.scope, needed);
    } catch (error) {
      this.#options.report(fileFailure('write', cache.root, error));
    }
    return needed;
  }

  close(): void {
    this.#visits.close();
    for (const { jobs, removalTimer, recheck } of this.#nameGroups.values()) {
      clearTimeout(removalTimer);
      clearTimeout(recheck);
      jobs.update([]);
    }
    this.outputFolder.journal.close();
  }

  #statuses(): SourceStatus[] {
    return [...this.#nameGroups.values()].flatMap(({ statuses }) => statuses);
  }

  #stateOf(group: string): GroupState {
    const { session, hashes } = this.#context;
    const state = this.#nameGroups.get(group) ?? {
      published: { images: [], videos: [] },
      statuses: [],
      jobs: new GroupJobs({
        session,
        hashes,
        onEnd: (status, outcome) => {
          if (outcome.state === 'done' && outcome.hasEncoded) this.#counter.markEncoded(status);
          this.#visits.addUrgent(group);
        },
        onError: this.#options.onError,
      }),
      reported: new SeenDiagnostics(),
    };
    this.#nameGroups.set(group, state);
    return state;
  }

  /** Runs a pass over a name group, and starts the jobs that it asks for. The end of each job leads to another visit. */
  #visit(group: string): void {
    const state = this.#stateOf(group);
    const { jobs } = state;
    if (state.removalTimer) return;
    const pass = new GroupPass(group, state.published, { ...this.#context, attempts: jobs.attempts });
    if (!pass.run()) {
      if (this.#options.isLive) this.delayRemoval(group);
      else this.mark(group);
      return;
    }
    const statuses = [...pass.statuses.values()];
    state.statuses = statuses;
    state.published = pass.published;
    const isWaiting = this.#reportDiagnostics(group, state, pass);
    jobs.update(statuses);
    const lacksMirror = ({ kind, job, bytesAfter, hasFailed }: SourceStatus): boolean =>
      kind !== 'clip' && (job?.work === 'mirror' || (isWaiting && bytesAfter === undefined && !hasFailed));
    setMember(this.lackingMirror, group, statuses.some(lacksMirror));
    setMember(this.unfinished, group, isWaiting || jobs.isWorking);
    for (const status of statuses) this.#counter.record(status);
    this.#reportRemovals(pass);
    this.#counter.recordProgress(group, jobs.isWorking);
    if (this.unfinished.has(group)) return;
    jobs.isUrgent = false;
    jobs.attempts.forgetSuccesses();
    if (statuses.length === 0) this.#nameGroups.delete(group);
  }

  #reportRemovals({ removed, statuses }: GroupPass): void {
    const { session, sourceList } = this.#context;
    if (session.settings.dryRun) return;
    for (const [path, files] of removed)
      if (!statuses.has(path)) this.#options.emit({ type: 'removed', source: sourceList.fileOf(path), files });
  }

  /** Reports each diagnostic once. Those about a file that is still changing are held back, and the result is then true. */
  #reportDiagnostics(group: string, state: GroupState, { diagnostics }: GroupPass): boolean {
    const reported = new SeenDiagnostics();
    let isWaiting = false;
    const hasEmptyFile = diagnostics.some(({ code }) => code === 'empty-file');
    state.emptySince = hasEmptyFile ? (state.emptySince ?? Date.now()) : undefined;
    for (const { changedAt, ...diagnostic } of diagnostics) {
      // On ext4, a file that is being overwritten is empty for a moment before its change time moves.
      const times = diagnostic.code === 'empty-file' ? [changedAt, state.emptySince] : [changedAt];
      if (times.some((time) => time !== undefined && this.#context.isFresh(time))) isWaiting = true;
      else if (reported.add(diagnostic) && !state.reported.has(diagnostic)) this.#options.report(diagnostic);
    }
    state.reported = reported;
    state.hasDiagnostics = diagnostics.length > 0;
    clearTimeout(state.recheck);
    // A full disk or a locked file can come right with no event, so a live run tries again.
    const mayHeal = this.#options.isLive && diagnostics.some(isFileFailure);
    if (isWaiting || mayHeal) {
      state.recheck = setTimeout(
        () => {
          state.jobs.attempts.forgetFileFailures();
          this.mark(group);
        },
        isWaiting ? STILL_MS / 10 : STILL_MS * 2,
      );
    }
    return isWaiting;
  }
}
