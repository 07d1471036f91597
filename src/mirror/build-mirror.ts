import type { Session } from '../session.js';
import { SourceTree } from './sources/scan.js';
import type { SyncResult } from './sync.js';

export function scanSource({ settings, report }: Session): SourceTree {
  const tree = new SourceTree(settings, report);
  tree.scan('', { deep: true });
  return tree;
}

export async function buildMirror(session: Session, tree: SourceTree): Promise<SyncResult> {
  // A build with nothing to do never gets here, and starts sooner for not loading the reconciler.
  const { syncFolder } = await import('./sync.js');
  const { output } = session.settings;
  return syncFolder(session, tree, { folder: output, anchor: output, keepEmpty: true });
}
