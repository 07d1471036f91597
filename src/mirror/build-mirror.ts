import type { Session } from '../session.js';
import { SourceTree } from './sources/scan.js';
import type { SyncResult } from './sync.js';

export function scanSource({ settings, report }: Session): SourceTree {
  const tree = new SourceTree(settings, report);
  tree.scan('', { deep: true });
  return tree;
}

export async function buildMirror(session: Session, tree: SourceTree): Promise<SyncResult> {
  // The reconciler is loaded only here, so that a build with nothing to do starts sooner.
  const { syncFolder } = await import('./sync.js');
  const { output } = session.settings;
  return syncFolder(session, tree, { folder: output, anchor: output, keepEmpty: true });
}
