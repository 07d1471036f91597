import type { Stats } from 'node:fs';
import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';

function describeKind(stats: Stats): string {
  if (stats.isSymbolicLink()) return 'a link';
  return stats.isFile() ? 'a file' : 'a folder';
}

/** A file, folder or link that imgpipe did not make is at a path that it needs. */
export class ForeignFileError extends Error {
  readonly file: string;
  readonly changedAt: number;

  constructor(file: string, stats: Stats) {
    const fix = stats.isFile() ? 'Move it, or pass --force to replace it.' : 'Move or remove it.';
    super(`is ${describeKind(stats)} that imgpipe did not make, at a name that it needs. ${fix}`);
    this.file = file;
    this.changedAt = stats.ctimeMs;
  }
}

/** Turns an error that an `OutputFolder` threw for `file` into a diagnostic. */
export function writeFailure(file: string, error: unknown): Diagnostic {
  if (!(error instanceof ForeignFileError)) return fileFailure('write', file, error);
  return { level: 'error', code: 'in-the-way', file: error.file, message: error.message };
}
