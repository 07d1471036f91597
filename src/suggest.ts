/** Swapping two neighbours counts as one edit. */
function editDistance(a: string, b: string): number {
  let [earlier, row]: [number[], number[]] = [[], Array.from({ length: b.length + 1 }, (_, index) => index)];
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + Number(a[i] !== b[j]);
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? (earlier[j - 1] as number) + 1 : Infinity;
      next.push(Math.min(replace, swap, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    [earlier, row] = [row, next];
  }
  return row[b.length] as number;
}

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  // In a name of a letter or two, any change but one of case makes another name.
  let limit = Math.min(2, Math.floor(word.replace(/\.\w+$/, '').length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance <= limit) [best, limit] = [candidate, distance - 1];
  }
  return best;
}
