// Walks an MP4 or MOV file without reading it whole. A motion photo holds such a file too.
import { readBoxHeader } from './boxes.js';

export interface OpenFile {
  size: number;
  /** Returns fewer than `length` bytes where the file ends sooner. */
  read(start: number, length: number): Buffer;
  /** Does nothing unless the file was opened for writing, so a search can go through the motions of blanking. */
  write(start: number, bytes: Buffer): void;
}

/** A box at the top level of an MP4 or MOV file. `start` is where its contents begin. */
export interface TopBox {
  type: string;
  start: number;
  end: number;
}

/** The index of many hours of video fits in this. */
export const MAX_INDEX_BYTES = 64_000_000;
/** A fragmented MP4 has two boxes for every few seconds. */
const MAX_TOP_BOXES = 200_000;

/** Yields the top-level boxes. It stops at a trailer that is not made of boxes, which some phones append. */
export function* topBoxes(file: OpenFile): Generator<TopBox> {
  let at = 0;
  for (let count = 0; count < MAX_TOP_BOXES; count++) {
    const bytes = file.read(at, 16);
    if (bytes.length < 8) return;
    const { type, header, size } = readBoxHeader(Buffer.concat([bytes], 16), file.size - at);
    if (bytes.length < header || size < header || !/^[\w ]{4}$/.test(type)) return;
    yield { type, start: at + header, end: at + size };
    at += size;
  }
}
