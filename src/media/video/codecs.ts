// Describes an encoded file's codecs as in RFC 6381, so that a browser can skip a file that it cannot play.
import { withOpenFile } from './container.js';
import type { VideoTarget } from './targets.js';

/** The index comes first in imgpipe's files, and the picture's settings are near its start. */
const HEAD_BYTES = 4096;

function pictureCodecOf(head: Buffer, format: VideoTarget['format']): string {
  if (format === 'av1') {
    const level = (head[head.indexOf('av1C') + 5] ?? 0) & 0x1f;
    return `av01.0.${String(level).padStart(2, '0')}M.08`;
  }
  // The profile, its constraints and the level follow the box's name and one byte of version.
  const start = head.indexOf('avcC') + 5;
  return `avc1.${head.toString('hex', start, start + 3)}`;
}

export function codecsOf(file: string, { format, hasAudio }: VideoTarget): string {
  if (format === 'frame') return '';
  if (format === 'vp9') return hasAudio ? 'vp9,opus' : 'vp9';
  const picture = pictureCodecOf(
    withOpenFile(file, ({ read }) => read(0, HEAD_BYTES)),
    format,
  );
  return hasAudio ? `${picture},mp4a.40.2` : picture;
}
