/** Replaces a range of an original that is never re-serialised. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

export const insertAt = (offset: number, text: string): Edit => ({ start: offset, end: offset, text });
export const removal = (start: number, end: number): Edit => ({ start, end, text: '' });

/** Insertions at one offset keep their order. An edit inside an earlier one's range is dropped. */
function inOrder(edits: Edit[]): Edit[] {
  let reached = 0;
  return edits
    .toSorted((a, b) => a.start - b.start)
    .filter(({ start, end }) => {
      if (start < reached) return false;
      reached = end;
      return true;
    });
}

export function applyEdits(text: string, edits: Edit[]): string {
  let [result, at] = ['', 0];
  for (const edit of inOrder(edits)) {
    result += text.slice(at, edit.start) + edit.text;
    at = edit.end;
  }
  return result + text.slice(at);
}

/** Decoded text that knows where each of its characters came from. */
export interface Mapped {
  text: string;
  /** Moves edits of `text` to the raw string's offsets. */
  toRaw(edits: Edit[]): Edit[];
}

/** Decodes each match of `runs`. Whatever ASCII ends a run has to come through one for one. */
export function decodeRuns(raw: string, runs: RegExp, decode: (run: string) => string): Mapped {
  const shifts: { start: number; shift: number }[] = [];
  let shift = 0;
  const text = raw.replace(runs, (run: string, offset: number) => {
    const decoded = decode(run);
    const start = offset - shift;
    shift += run.length - decoded.length;
    shifts.push({ start, shift });
    return decoded;
  });
  const move = (offset: number): number => {
    let [low, high] = [0, shifts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((shifts[middle]?.start as number) < offset) low = middle + 1;
      else high = middle;
    }
    return offset + (shifts[low - 1]?.shift ?? 0);
  };
  return { text, toRaw: (edits) => edits.map((edit) => ({ ...edit, start: move(edit.start), end: move(edit.end) })) };
}
