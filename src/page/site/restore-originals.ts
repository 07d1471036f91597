// Puts back the files that imgpipe replaced, for `clean`.
import { existsSync, lstatSync } from 'node:fs';
import path from 'node:path';
import { fileFailure } from '../../base/diagnostic.js';
import { digestFile } from '../../base/files/digest.js';
import { describeFile } from '../../base/messages.js';
import { pathWithin, realPath } from '../../base/paths.js';
import type { Session } from '../../media/session.js';
import { Originals, type Replaced } from '../../mirror/output/originals.js';

/** Says what lies at a replaced file's path, once the files that imgpipe made have been deleted. */
function stateOf(file: string, record: Replaced): 'original' | 'awaited' | 'changed' {
  const stats = lstatSync(file, { throwIfNoEntry: false });
  if (!stats) return record.isDue ? 'awaited' : 'changed';
  if (!stats.isFile()) return record.link === undefined ? 'changed' : 'original';
  const hash = digestFile(file);
  if (hash === record.hash) return 'original';
  return record.edits.includes(hash) ? 'awaited' : 'changed';
}

/**
 * Call this before the files that imgpipe made in `folders` are deleted, and its result afterwards. That returns the
 * number of files that it put back.
 */
export function prepareRestoring({ settings, emit, report }: Session, folders: string[]): () => number {
  const originals = new Originals(settings);
  const isCovered = (file: string): boolean =>
    folders.some((folder) => pathWithin(realPath(folder), realPath(path.dirname(file))) !== undefined);
  const records = originals.list().filter((record) => isCovered(originals.fileOf(record)));
  for (const record of records.filter(({ edits }) => edits.length === 0)) {
    // A generator's copy of a source does not come back into a site that has been deleted since.
    record.isDue ||= !record.twin || existsSync(originals.fileOf(record));
    originals.save(record);
  }

  const finished: Replaced[] = [];
  const restore = (record: Replaced, file: string): boolean => {
    const state = settings.dryRun && record.isDue ? 'awaited' : stateOf(file, record);
    const copy = originals.copyOf(record);
    if (state === 'changed' && copy) {
      const message = `has been changed or deleted since imgpipe replaced it, and is not put back. Its original stays at ${describeFile(copy)}.`;
      report({ level: 'info', code: 'not-restored', file, message });
      return false;
    }
    if (state === 'awaited' && !originals.putBack(record)) {
      const message = `cannot be put back, because ${record.twin ?? 'the kept copy'} no longer has its original bytes. Restore that file, and run \`imgpipe clean\` again.`;
      report({ level: 'warn', code: 'not-restored', file, message });
      return false;
    }
    finished.push(record);
    if (state === 'awaited' && settings.dryRun) emit({ type: 'planned', action: 'write', file });
    return state === 'awaited';
  };
  return () => {
    let restored = 0;
    for (const record of records) {
      const file = originals.fileOf(record);
      try {
        if (restore(record, file)) restored++;
      } catch (error) {
        report(fileFailure('write', file, error));
      }
    }
    originals.forget(finished);
    return restored;
  };
}
