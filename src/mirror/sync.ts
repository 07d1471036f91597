// Runs the reconciler once, until an output folder is up to date. `watch` keeps one running instead.
import { existsSync } from 'node:fs';
import { raceSignal } from 'race-signal';
import { FOLDER_KEEPS_VANISHING } from '../base/diagnostic.js';
import type { Emit, ImageSummary, Report } from '../base/events.js';
import type { FileHashes } from '../base/files/hash-index.js';
import { filesOfVideo, type Manifest } from '../base/manifest.js';
import type { Session } from '../media/session.js';
import { findDroppedHdr, reportDroppedHdr } from './hdr-notice.js';
import type { Destination } from './output/output-folder.js';
import type { PublishedImage } from './published-image.js';
import { Reconciler } from './reconcile/reconciler.js';
import { type FinishedGroup, withUnchanged } from './reconcile/summary.js';
import type { SourceList } from './sources/source-list.js';

export interface SyncResult {
  summary: ImageSummary;
  /** The images of the `unchanged` name groups are only in the manifest. */
  images: PublishedImage[];
  /** These name groups can be passed as `unchanged` to a later sync, if their files are still the same. */
  finished: Map<string, FinishedGroup>;
  manifest: Manifest;
  hashes: FileHashes;
}

export interface SyncOptions extends Destination {
  /** A caller that words or merges the events and diagnostics itself gets them here, in place of the session. */
  emit?: Emit;
  report?: Report;
  /** Whether the manifest is written even when it lists no image. */
  keepEmpty: boolean;
  /** The manifest stays as it is, because another sync follows. */
  keepsManifest?: boolean;
  /** These cache entries are kept from eviction, as well as those of the listed sources. */
  alsoNeeded?: Iterable<string>;
  /** These name groups are known to be up to date, and are not visited. */
  unchanged?: Map<string, FinishedGroup>;
}

/** A run goes over its files at most this many times, if another program keeps deleting them. */
const MAX_ROUNDS = 4;

function findMissingFile(reconciler: Reconciler): string | undefined {
  const files = reconciler.images().flatMap(({ entry }) => entry.variants.map(({ path }) => path));
  files.push(...reconciler.videos().flatMap(({ entry }) => filesOfVideo(entry).map(({ path }) => path)));
  return files.map((path) => reconciler.outputFolder.fileOf(path)).find((file) => !existsSync(file));
}

/** Brings one folder up to date with a list of sources, once. */
export async function syncFolder(session: Session, sourceList: SourceList, options: SyncOptions): Promise<SyncResult> {
  const { signal, settings } = session;
  const {
    unchanged = new Map<string, FinishedGroup>(),
    alsoNeeded = [],
    emit = session.emit,
    report = session.report,
  } = options;
  signal?.throwIfAborted();
  let settle: { resolve: () => void; reject: (error: unknown) => void };
  const reconciler: Reconciler = new Reconciler(session, sourceList, {
    ...options,
    emit,
    report,
    onQuiet: () => {
      if (reconciler.unfinished.size === 0) settle.resolve();
    },
    onError: (error) => settle.reject(error),
  });
  let hasWritten = false;
  reconciler.outputFolder.onWrite = () => {
    hasWritten = true;
  };
  /** Visits every name group, and returns a file that has been deleted since its visit, if there is one. */
  const runRound = async (): Promise<string | undefined> => {
    const finished = new Promise<void>((resolve, reject) => {
      settle = { resolve, reject };
    });
    reconciler.markAll();
    await raceSignal(finished, signal);
    if (!options.keepsManifest) reconciler.writeManifest({ keepEmpty: options.keepEmpty });
    // A wipe takes the manifest too, so a run that has written nothing has met none.
    return hasWritten ? findMissingFile(reconciler) : undefined;
  };
  try {
    let missing = await runRound();
    for (let round = 2; missing && round <= MAX_ROUNDS; round++) missing = await runRound();
    if (missing) {
      const message = `cannot be written: ${FOLDER_KEEPS_VANISHING}.`;
      report({ level: 'error', code: 'write-failed', file: missing, message });
    }
    const unchangedKeys = [...unchanged.values()].flatMap(({ keys }) => keys);
    reconciler.saveRecords({ isFinal: true, alsoNeeded: [...alsoNeeded, ...unchangedKeys] });
    const images = reconciler.images();
    const unchangedHdr = [...unchanged.values()].flatMap(({ droppedHdr = [] }) => droppedHdr);
    reportDroppedHdr(report, [...findDroppedHdr(images), ...unchangedHdr], sourceList);
    return {
      summary: withUnchanged(reconciler.summary(), unchanged.values(), settings.dryRun),
      images,
      finished: new Map([...unchanged, ...reconciler.finishedGroups()]),
      manifest: reconciler.manifest(),
      hashes: reconciler.outputFolder.hashes,
    };
  } finally {
    reconciler.close();
  }
}
