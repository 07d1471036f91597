// Blanks a Matroska or WebM file (RFC 9559).
import { type Blanker, TooTangled } from '../../image/blank/blanker.js';
import { blankEnds, blankFrames, secretOfTag } from '../../image/blank/movie.js';
import { blankTelemetry, blankWrittenPlaces } from '../../image/blank/telemetry.js';
import { MAX_INDEX_BYTES, type OpenFile } from '../../image/containers/top-boxes.js';
import { matroskaChildrenOf, readElementHeader } from '../container.js';

const ID = {
  segment: 0x18538067,
  cluster: 0x1f43b675,
  tracks: 0x1654ae6b,
  tags: 0x1254c367,
  info: 0x1549a966,
  attachments: 0x1941a469,
  tag: 0x7373,
  simpleTag: 0x67c8,
  name: 0x45a3,
  text: 0x4487,
  checksum: 0xbf,
  void: 0xec,
};
const MAX_HEADER_BYTES = 12;
/** These codecs are subtitles and timed metadata. */
const TEXT_CODEC = /S_TEXT|D_WEBVTT/;

/** Writes a Void element of the same length in an element's place. */
function makeVoid(element: Buffer): void {
  element.fill(0)[0] = ID.void;
  if (element.length < 128) element[1] = 0x80 | (element.length - 2);
  else element.writeBigUInt64BE((1n << 56n) | BigInt(element.length - 9), 1);
}

function blankTags(parent: Buffer, blanker: Blanker): void {
  for (const { id, bytes, body } of matroskaChildrenOf(parent)) {
    if (id !== ID.tag && id !== ID.simpleTag) continue;
    blanker.spend(bytes.length);
    const fields = new Map(
      [...matroskaChildrenOf(body)].map((field) => [field.id, field.body.toString('latin1', 0, 256)]),
    );
    const secret = secretOfTag(fields.get(ID.name) ?? '', fields.get(ID.text) ?? '');
    if (secret && blanker.erase(body, secret)) makeVoid(bytes);
    else blankTags(body, blanker);
  }
}

export function blankMatroska(file: OpenFile, blanker: Blanker): void {
  let hasText = false;
  let hasFrames = false;
  for (let at = 0; at < file.size; ) {
    blanker.spend(1024);
    const header = readElementHeader(file.read(at, MAX_HEADER_BYTES));
    if (!header) {
      // What follows damage is searched without regard to its structure.
      blankEnds(file, [at, file.size - at], blanker, blankTelemetry);
      return;
    }
    const { id, headerLength, size } = header;
    const start = at + headerLength;
    // The children of the segment, and of a live recording's cluster, are walked as if they followed it.
    at = id === ID.segment || size === undefined ? start : start + size;
    const length = Math.min(at, file.size) - start;
    if (id === ID.cluster && !hasFrames) blankFrames(file, [start, file.size - start], blanker);
    hasFrames ||= id === ID.cluster;
    const holdsNotes = [ID.tracks, ID.tags, ID.info, ID.attachments].includes(id);
    if (!holdsNotes && !hasText) continue;
    if (length > MAX_INDEX_BYTES) throw new TooTangled();
    blanker.edit(file, start, length, (body) => {
      hasText ||= id === ID.tracks && TEXT_CODEC.test(body.toString('latin1'));
      const isChanged = blanker.isChangedBy(() => {
        if (id === ID.tags) blankTags(body, blanker);
        // Frames could look like a binary record by chance, but not like a line of subtitles.
        (holdsNotes ? blankTelemetry : blankWrittenPlaces)(body, blanker);
      });
      // A checksum is optional, and comes first.
      if (isChanged && body[0] === ID.checksum && body[1] === 0x84) makeVoid(body.subarray(0, 6));
    });
  }
}
