// Finds the word to offer in a "Did you mean" hint.
import { distance } from 'fastest-levenshtein';

const lettersOf = (word: string): string => [...word].sort().join('');

/** Counts the edits that turn `a` into `b`. Two swapped letters are one slip of the fingers, and count as one edit. */
function editDistance(a: string, b: string): number {
  const edits = distance(a, b);
  return edits === 2 && lettersOf(a) === lettersOf(b) ? 1 : edits;
}

/** Returns the candidate of which `word` is most likely a misspelling, if any is close enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  // Shorter names allow fewer edits. A name of one or two letters may differ only in case.
  let limit = Math.min(2, Math.floor(word.replace(/\.\w+$/, '').length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const edits = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (edits > limit) continue;
    best = candidate;
    limit = edits - 1;
  }
  return best;
}
