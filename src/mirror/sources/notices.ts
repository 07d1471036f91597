// Words the notices about one folder of `source`. Each `file` is relative to `source`.
import type { Diagnostic } from '../../base/diagnostic.js';
import { withoutExtension } from '../../base/formats.js';
import { nameOf } from '../../base/paths.js';
import { fixFor, unsupportedFormatOf } from '../../base/unsupported-formats.js';
import { stemKey } from '../plan/plan.js';
import { findSameShots } from '../plan/same-shot.js';

export type Notice = Diagnostic & { file: string };

function describeKind([first = '', ...rest]: string[]): Notice {
  const format = unsupportedFormatOf(first);
  const more = `and ${rest.length} more in its folder are`;
  let message: string;
  if (format) {
    const subject = rest.length > 0 ? more : 'is';
    message = `${subject} in the ${format} format, which is not supported, and not published. ${fixFor(format)}, or list such files under ignore.`;
  } else {
    const subject = rest.length > 0 ? `${more} not images, and are` : 'is not an image, and is';
    message = `${subject} not published. Move such files out of source, or list them under ignore.`;
  }
  return { level: 'info', code: 'not-published', file: first, message };
}

/** Makes one notice for each unsupported format, and one for all other files. */
export function describeUnpublished(others: string[]): Notice[] {
  const kinds = new Map<string | undefined, string[]>();
  for (const relative of others.toSorted()) {
    const kind = unsupportedFormatOf(relative);
    const files = kinds.get(kind) ?? [];
    files.push(relative);
    kinds.set(kind, files);
  }
  return [...kinds.values()].map(describeKind);
}

/** Returns a glob for the original, and for the files that it supersedes, which would replace it. */
function globFor(original: string, stemCounts: Map<string, number>): string {
  const literal = (path: string): string => path.replace(/[\\*?[\]{}()!+@|]/g, '\\$&');
  const isAlone = stemCounts.get(stemKey(original)) === 1;
  return isAlone ? literal(original) : `${literal(withoutExtension(original))}.+([a-z0-9])`;
}

export function describeSameShots(images: Set<string>): Notice[] {
  const pairs = [...findSameShots([...images])];
  const stemCounts = new Map<string, number>();
  for (const key of pairs.length > 0 ? [...images].map(stemKey) : [])
    stemCounts.set(key, (stemCounts.get(key) ?? 0) + 1);
  return pairs.map(([original, version]) => {
    const line = `ignore: [${JSON.stringify(globFor(original, stemCounts))}]`;
    const message = `looks like the original of ${nameOf(version)}, and both are published. To publish only that one, add ${line} to the config.`;
    return { level: 'info', code: 'same-shot', file: original, message };
  });
}
