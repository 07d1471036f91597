import { truncated } from '../error.js';

const PICTURE_CHUNKS = new Set(['VP8 ', 'VP8L', 'ALPH', 'ANIM', 'ANMF']);
const FLAG = { icc: 0x20, alpha: 0x10, exif: 0x08, animation: 0x02 };

interface RiffChunk {
  type: string;
  data: Buffer;
}

export function readWebp(bytes: Buffer): RiffChunk[] {
  const end = 8 + bytes.readUInt32LE(4);
  if (end > bytes.length) throw truncated();
  const chunks: RiffChunk[] = [];
  for (let at = 12; at + 8 <= end; ) {
    const length = bytes.readUInt32LE(at + 4);
    if (at + 8 + length > end) throw truncated();
    chunks.push({ type: bytes.toString('latin1', at, at + 4), data: bytes.subarray(at + 8, at + 8 + length) });
    at += 8 + length + (length % 2);
  }
  return chunks;
}

function chunk({ type, data }: RiffChunk): Buffer {
  const bytes = Buffer.concat([Buffer.from(type), Buffer.alloc(4), data, Buffer.alloc(data.length % 2)]);
  bytes.writeUInt32LE(data.length, 4);
  return bytes;
}

/** A simple file has no VP8X header, and needs one to carry EXIF. Its size stands in the bitstream's first bytes. */
function extendedHeader({ type, data }: RiffChunk): Buffer {
  const header = Buffer.alloc(10);
  const packed = data.readUInt32LE(type === 'VP8L' ? 1 : 6);
  const [width, height] =
    type === 'VP8L'
      ? [packed & 0x3fff, (packed >>> 14) & 0x3fff]
      : [(packed & 0x3fff) - 1, ((packed >>> 16) & 0x3fff) - 1];
  header[0] = type === 'VP8L' && packed & (1 << 28) ? FLAG.alpha : 0;
  header.writeUIntLE(width, 4, 3);
  header.writeUIntLE(height, 7, 3);
  return header;
}

export function scrubWebp(bytes: Buffer, exif: Buffer | undefined, { keepProfile = false } = {}): Buffer {
  const all = readWebp(bytes);
  const kept = all.filter(({ type }) => PICTURE_CHUNKS.has(type) || (keepProfile && type === 'ICCP'));
  const given = all.find(({ type }) => type === 'VP8X')?.data;
  const header = given ? Buffer.from(given) : exif && kept[0] && extendedHeader(kept[0]);
  if (header) {
    header[0] =
      (header.readUInt8(0) & (FLAG.alpha | FLAG.animation | (keepProfile ? FLAG.icc : 0))) | (exif ? FLAG.exif : 0);
    kept.unshift({ type: 'VP8X', data: header });
  }
  if (exif) kept.push({ type: 'EXIF', data: exif });
  return chunk({ type: 'RIFF', data: Buffer.concat([Buffer.from('WEBP'), ...kept.map(chunk)]) });
}
