// Lists where the samples of a track of an MP4 or MOV file lie (ISO/IEC 14496-12, 8.7 and 8.8).
import { fieldReader, findBox, readBoxes } from '../containers/boxes.js';

export type Sample = [start: number, length: number];

/** This many bytes of each chunk are searched where a damaged table gives no sizes. */
const UNSIZED_CHUNK_BYTES = 65_536;

export function* samplesOf(tables: Buffer | undefined): Generator<Sample> {
  const [wide, narrow, sizes, runs] = ['co64', 'stco', 'stsz', 'stsc'].map((type) => findBox(tables, type)?.body);
  const offsets = wide ?? narrow ?? Buffer.alloc(0);
  const offsetSize = wide ? 8 : 4;
  const nextOffset = fieldReader(offsets, 8);
  let run = 8;
  let sample = 0;
  for (let chunk = 1; 8 + chunk * offsetSize <= offsets.length; chunk++) {
    let start = nextOffset(offsetSize);
    if (!sizes || !runs) {
      yield [start, UNSIZED_CHUNK_BYTES];
      continue;
    }
    // Each run gives its first chunk, and the number of samples in each of its chunks.
    while (run + 24 <= runs.length && runs.readUInt32BE(run + 12) <= chunk) run += 12;
    for (let left = runs.readUInt32BE(run + 4); left > 0 && sample < sizes.readUInt32BE(8); left--) {
      const length = sizes.readUInt32BE(4) || sizes.readUInt32BE(12 + sample * 4);
      yield [start, length];
      start += length;
      sample++;
    }
  }
}

/** Lists the samples of a `moof` box that starts at `start`, with their tracks. `defaultSizes` is by track. */
export function* fragmentSamples(
  fragment: Buffer,
  start: number,
  defaultSizes: Map<number, number>,
): Generator<[track: number, sample: Sample]> {
  let at = start;
  for (const { type, body } of readBoxes(fragment)) {
    const header = type === 'traf' && findBox(body, 'tfhd')?.body;
    if (!header) continue;
    // In both boxes, flags say which of the fields are there.
    const field = fieldReader(header, 0);
    const [flags, track] = [field(4), field(4)];
    const base = flags & 1 ? field(8) : flags & 0x20000 ? start : at;
    for (const skipped of [2, 8]) if (flags & skipped) field(4);
    const defaultSize = flags & 0x10 ? field(4) : (defaultSizes.get(track) ?? 0);
    at = base;
    for (const run of readBoxes(body)) {
      if (run.type !== 'trun') continue;
      const read = fieldReader(run.body, 0);
      const [present, count] = [read(4), read(4)];
      if (present & 1) at = base + (read(4) | 0);
      if (present & 4) read(4);
      for (let left = count; left > 0; left--) {
        const [, length = defaultSize] = [0x100, 0x200, 0x400, 0x800].map((bit) =>
          present & bit ? read(4) : undefined,
        );
        yield [track, [at, length]];
        at += length;
      }
    }
  }
}
