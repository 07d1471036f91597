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
  /** Write the manifest even when it lists no image. */
  keepEmpty: boolean;
  /** Cache entries to protect besides those of the listed sources. */
  alsoNeeded?: Iterable<string>;
}

/** Brings one folder up to date with a listing, once. */
export async function syncFolder(session: Session, sourceList: SourceList, options: SyncOptions): Promise<SyncResult> {
  const { signal } = session;
  signal?.throwIfAborted();
  let settle: { resolve: () => void; reject: (error: unknown) => void };
  const finished = new Promise<void>((resolve, reject) => {
    settle = { resolve, reject };
  });
  const abort = (): void => settle.reject(signal?.reason);
  const reconciler: Reconciler = new Reconciler(session, sourceList, {
    ...options,
    onQuiet: () => reconciler.unfinished.size === 0 && settle.resolve(),
    onError: (error) => settle.reject(error),
  });
  signal?.addEventListener('abort', abort);
  try {
    reconciler.markAll();
    await finished;
    reconciler.writeManifest({ keepEmpty: options.keepEmpty });
    reconciler.saveRecords({ isFinal: true, alsoNeeded: options.alsoNeeded });
    return {
      summary: reconciler.summary(),
      images: reconciler.images(),
      manifest: reconciler.manifest(),
      hashes: reconciler.outputFolder.hashes,
    };
  } finally {
    signal?.removeEventListener('abort', abort);
    reconciler.close();
  }
}
