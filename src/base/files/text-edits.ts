/** An edit replaces one range of the original text. Files are never re-serialised, so all other text stays as it is. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

export const insertAt = (offset: number, text: string): Edit => ({ start: offset, end: offset, text });
export const removal = (start: number, end: number): Edit => ({ start, end, text: '' });

/** Insertions at one offset keep their order. An edit inside an earlier one's range is dropped. */
function inOrder(edits: Edit[]): Edit[] {
  const kept: Edit[] = [];
  let reached = 0;
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    if (edit.start < reached) continue;
    kept.push(edit);
    reached = edit.end;
  }
  return kept;
}

export function applyEdits(text: string, edits: Edit[]): string {
  let result = '';
  let position = 0;
  for (const edit of inOrder(edits)) {
    result += text.slice(position, edit.start) + edit.text;
    position = edit.end;
  }
  return result + text.slice(position);
}

/** Decoded text, with a way back to the offsets in the raw string. */
export interface Mapped {
  text: string;
  /** Converts edits of `text` into edits of the raw string. */
  toRaw(edits: Edit[]): Edit[];
}

/**
 * Decodes each match of `runs`. If a run ends in ASCII characters, `decode` must keep them unchanged, or offsets go
 * wrong.
 */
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
    let low = 0;
    let high = shifts.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((shifts[middle]?.start as number) < offset) low = middle + 1;
      else high = middle;
    }
    return offset + (shifts[low - 1]?.shift ?? 0);
  };
  return { text, toRaw: (edits) => edits.map((edit) => ({ ...edit, start: move(edit.start), end: move(edit.end) })) };
}
