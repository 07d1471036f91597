// Runs the reconciler once, until an output folder is up to date. `watch` keeps one running instead.
import { unlessAborted } from '../abort.js';
import type { ImageSummary } from '../events.js';
import type { FileHashes } from '../files/hash-index.js';
import type { Manifest } from '../manifest.js';
import type { Session } from '../session.js';
import type { Destination } from './output/output-folder.js';
import type { PublishedImage } from './published-image.js';
import { Reconciler } from './reconcile/reconciler.js';
import type { SourceList } from './sources/source-list.js';

export interface SyncResult {
  summary: ImageSummary;
  images: PublishedImage[];
  manifest: Manifest;
  hashes: FileHashes;
}

interface SyncOptions extends Destination {
  /** Whether the manifest is written even when it lists no image. */
  keepEmpty: boolean;
  /** The manifest stays as it is, because another sync follows. */
  keepsManifest?: boolean;
  /** These cache entries are kept from eviction, as well as those of the listed sources. */
  alsoNeeded?: Iterable<string>;
}

/** Brings one folder up to date with a list of sources, once. */
export async function syncFolder(session: Session, sourceList: SourceList, options: SyncOptions): Promise<SyncResult> {
  const { signal } = session;
  signal?.throwIfAborted();
  let settle: { resolve: () => void; reject: (error: unknown) => void };
  const finished = new Promise<void>((resolve, reject) => {
    settle = { resolve, reject };
  });
  const reconciler: Reconciler = new Reconciler(session, sourceList, {
    ...options,
    onQuiet: () => {
      if (reconciler.unfinished.size === 0) settle.resolve();
    },
    onError: (error) => settle.reject(error),
  });
  try {
    reconciler.markAll();
    await unlessAborted(finished, signal);
    if (!options.keepsManifest) reconciler.writeManifest({ keepEmpty: options.keepEmpty });
    reconciler.saveRecords({ isFinal: true, alsoNeeded: options.alsoNeeded });
    return {
      summary: reconciler.summary(),
      images: reconciler.images(),
      manifest: reconciler.manifest(),
      hashes: reconciler.outputFolder.hashes,
    };
  } finally {
    reconciler.close();
  }
}
