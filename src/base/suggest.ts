// Finds the word to offer in a "Did you mean" hint. Browsers run this file too, so it could not load a library on use.
/** Counts the edits that turn `a` into `b`. Swapping two neighbouring characters counts as one edit. */
function editDistance(a: string, b: string): number {
  let previousRow: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + Number(a[i] !== b[j]);
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? (previousRow[j - 1] as number) + 1 : Infinity;
      next.push(Math.min(replace, swap, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    previousRow = row;
    row = next;
  }
  return row[b.length] as number;
}

/** Returns the candidate of which `word` is most likely a misspelling, if any is close enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  // Shorter names allow fewer edits. A name of one or two letters may differ only in case.
  let limit = Math.min(2, Math.floor(word.replace(/\.\w+$/, '').length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance > limit) continue;
    best = candidate;
    limit = distance - 1;
  }
  return best;
}
