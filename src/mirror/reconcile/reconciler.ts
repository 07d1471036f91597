import { fileFailure } from '../../base/diagnostic.js';
import type { ImageSummary } from '../../base/events.js';
import { MANIFEST_NAME, type Manifest } from '../../base/manifest.js';
import { SeenDiagnostics } from '../../base/report-once.js';
import { recordNeeded } from '../../media/cache/evict.js';
import type { Session } from '../../media/session.js';
import { formatManifest, toManifest } from '../output/manifest-file.js';
import { type Destination, OutputFolder } from '../output/output-folder.js';
import { writeFailure } from '../output/write-failure.js';
import { nameGroupOf } from '../plan/names.js';
import type { PublishedImage } from '../published-image.js';
import type { SourceList } from '../sources/source-list.js';
import { reportAboutSource } from '../video/assess-clip.js';
import { ClipJobs } from '../video/clip-jobs.js';
import type { ClipStatus, PublishedVideo } from '../video/clip-pass.js';
import { GroupJobs, type JobsContext } from './group-jobs.js';
import { type GroupContext, type Pass, reconcileGroup, type SourceStatus } from './group-pass.js';
import { type FinishedGroup, SummaryCounter, toFinishedGroup } from './summary.js';
import { VisitQueue } from './visit-queue.js';

interface GroupState {
  images: PublishedImage[];
  statuses: Map<string, SourceStatus>;
  jobs: GroupJobs;
  videos: PublishedVideo[];
  clips: ClipStatus[];
  /** This is made when the group's first clip needs work. */
  clipJobs?: ClipJobs;
  reported: SeenDiagnostics;
  hasDiagnostics?: boolean;
  /** When a source of the group was first found empty, if one is empty now. */
  emptySince?: number;
  removalTimer?: NodeJS.Timeout;
  recheck?: NodeJS.Timeout;
}

interface ReconcilerOptions extends Destination {
  /** `watch` sets this to publish in stages, and to wait for files that are being written or replaced. */
  isLive?: boolean;
  /** This is called whenever no name group is left to visit. Jobs may still be running. */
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
  readonly #context: GroupContext;
  readonly #jobsContext: JobsContext;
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
    this.outputFolder = new OutputFolder(options, session.settings, session.cache, session.emit);
    this.#counter = new SummaryCounter(session, sourceList, this.outputFolder);
    this.#context = {
      session,
      sourceList,
      outputFolder: this.outputFolder,
      failureOf: ({ path, key }) => this.#nameGroups.get(nameGroupOf(path))?.jobs.failureOf(key),
      stepFailureOf: (group, stepId) => this.#nameGroups.get(group)?.clipJobs?.failureOf(stepId),
      isFresh: (changedAt) => Boolean(options.isLive) && Math.abs(Date.now() - changedAt) < STILL_MS,
    };
    this.#jobsContext = {
      session,
      hashes: this.outputFolder.hashes,
      counter: this.#counter,
      isLive: Boolean(options.isLive),
      onJobEnd: (group) => this.#visits.addUrgent(group),
    };
    for (const [mirror, entry] of this.outputFolder.stored.images) {
      const group = nameGroupOf(entry.source);
      const images = options.unchanged?.has(group) ? this.#unchangedImages : this.#stateOf(group).images;
      images.push({ mirror, entry });
    }
    for (const [mirror, entry] of this.outputFolder.stored.videos)
      this.#stateOf(nameGroupOf(entry.source)).videos.push({ mirror, entry });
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
    return [...this.#nameGroups.values()].flatMap(({ images }) => images);
  }

  imagesOf(group: string): PublishedImage[] {
    return this.#nameGroups.get(group)?.images ?? [];
  }

  videos(): PublishedVideo[] {
    return [...this.#nameGroups.values()].flatMap(({ videos }) => videos);
  }

  videosOf(group: string): PublishedVideo[] {
    return this.#nameGroups.get(group)?.videos ?? [];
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
    return [...this.#nameGroups].flatMap(([group, { statuses, clips, hasDiagnostics }]): [string, FinishedGroup][] => {
      const finished = hasDiagnostics || clips.length > 0 ? undefined : toFinishedGroup(statuses.values());
      return finished ? [[group, finished]] : [];
    });
  }

  summary(): ImageSummary {
    const statuses = [...this.#nameGroups.values()].flatMap((state) => [...state.statuses]);
    return this.#counter.take(statuses, this.#clips());
  }

  /** With `keepEmpty` false, a manifest without images is removed. */
  writeManifest({ keepEmpty = true } = {}): void {
    const manifest = this.manifest();
    try {
      this.outputFolder.setManifest(
        keepEmpty || manifest.videos || Object.keys(manifest.images).length > 0 ? formatManifest(manifest) : undefined,
      );
    } catch (error) {
      this.#context.session.report(writeFailure(this.outputFolder.fileOf(MANIFEST_NAME), error));
    }
  }

  /** Stores the journal and the list of needed cache entries, and returns that list. */
  saveRecords({ isFinal, alsoNeeded = [] }: { isFinal: boolean; alsoNeeded?: Iterable<string> }): Set<string> {
    const { cache, report } = this.#context.session;
    const statuses = [...this.#nameGroups.values()].flatMap((state) => [...state.statuses.values()]);
    const needed = new Set([
      ...alsoNeeded,
      ...[...statuses, ...this.#clips()].flatMap(({ hashed }) => hashed?.key ?? []),
    ]);
    try {
      this.outputFolder.saveRecords(isFinal);
      if (this.isQuiet) recordNeeded(cache, this.outputFolder.scope, needed);
    } catch (error) {
      report(fileFailure('write', cache.root, error));
    }
    return needed;
  }

  close(): void {
    this.#visits.close();
    for (const { jobs, clipJobs, removalTimer, recheck } of this.#nameGroups.values()) {
      clearTimeout(removalTimer);
      clearTimeout(recheck);
      jobs.cancelAll();
      clipJobs?.update([]);
    }
    this.outputFolder.journal.close();
  }

  #clips(): ClipStatus[] {
    return [...this.#nameGroups.values()].flatMap(({ clips }) => clips);
  }

  /** Starts the next step of each clip, and stops those that are no longer needed. A dry run only hashes. */
  #updateClipJobs(group: string, state: GroupState): void {
    const { session } = this.#context;
    const steps = state.clips.flatMap(({ step }) => step ?? []);
    if (steps.length > 0) {
      state.clipJobs ??= new ClipJobs(session, (step, hasEncoded) => {
        if (hasEncoded && step.kind === 'encode') this.#counter.videos.markEncoded(step.clip.file);
        this.#visits.addUrgent(group);
      });
    }
    state.clipJobs?.update(steps.filter(({ kind }) => kind === 'hash' || !session.settings.dryRun));
  }

  #stateOf(group: string): GroupState {
    const state = this.#nameGroups.get(group) ?? {
      images: [],
      videos: [],
      clips: [],
      statuses: new Map(),
      jobs: new GroupJobs(group, this.#jobsContext),
      reported: new SeenDiagnostics(),
    };
    this.#nameGroups.set(group, state);
    return state;
  }

  #visit(group: string): void {
    const state = this.#stateOf(group);
    if (state.removalTimer) return;
    const pass = reconcileGroup(group, state, this.#context);
    if (!pass) {
      if (this.#options.isLive) this.delayRemoval(group);
      else this.mark(group);
      return;
    }
    const statuses = [...pass.statuses.values()];
    const isWaiting = this.#reportDiagnostics(group, state, pass);
    state.jobs.update(statuses);
    state.clips = pass.clips;
    this.#updateClipJobs(group, state);
    const isWorking = state.jobs.isWorking || Boolean(state.clipJobs?.isWorking);
    const lacksMirror = statuses.some(
      ({ needs, image, hasFailed }) => needs === 'mirror' || (isWaiting && !image && !hasFailed),
    );
    setMember(this.lackingMirror, group, lacksMirror);
    setMember(this.unfinished, group, isWaiting || isWorking);
    const images = statuses.flatMap(({ image }) => (image ? [image] : []));
    state.images = pass.isApplied ? images : state.images;
    state.videos = pass.isApplied ? pass.videos : state.videos;
    this.#counter.record(group, pass, isWorking);
    state.statuses = pass.statuses;
    if (this.unfinished.has(group)) return;
    state.jobs.markComplete();
    state.clipJobs?.markComplete();
    if (statuses.length + pass.clips.length === 0) this.#nameGroups.delete(group);
  }

  /** Reports each diagnostic once. It holds back those about a file that is still changing, and then returns true. */
  #reportDiagnostics(group: string, state: GroupState, { diagnostics }: Pass): boolean {
    const reported = new SeenDiagnostics();
    let isWaiting = false;
    const hasEmptyFile = diagnostics.some(({ code }) => code === 'empty-file');
    state.emptySince = hasEmptyFile ? (state.emptySince ?? Date.now()) : undefined;
    for (const { changedAt, ...diagnostic } of diagnostics) {
      // On ext4, a file that is being overwritten is empty for a moment before its change time moves.
      const times = diagnostic.code === 'empty-file' ? [changedAt, state.emptySince] : [changedAt];
      if (times.some((time) => time !== undefined && this.#context.isFresh(time))) isWaiting = true;
      else if (reported.add(diagnostic) && !state.reported.has(diagnostic))
        reportAboutSource(this.#context.session, diagnostic);
    }
    state.reported = reported;
    state.hasDiagnostics = diagnostics.length > 0;
    clearTimeout(state.recheck);
    // A full disk or a locked file can come right with no event, so a live run tries again.
    const mayHeal =
      this.#options.isLive && diagnostics.some(({ code }) => code === 'write-failed' || code === 'read-failed');
    if (isWaiting || mayHeal) {
      state.recheck = setTimeout(
        () => {
          state.jobs.forgetFileFailures();
          state.clipJobs?.forgetFileFailures();
          this.mark(group);
        },
        isWaiting ? STILL_MS / 10 : STILL_MS * 2,
      );
    }
    return isWaiting;
  }
}
