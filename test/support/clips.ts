// Makes tiny clips with the system's ffmpeg, and reads the files that imgpipe makes of them.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { isAvailable, runs, tierTest } from './tiers.js';

export const hasFfmpeg = isAvailable(
  'video',
  'ffmpeg and ffprobe',
  () => runs('ffmpeg', '-version') && runs('ffprobe', '-version'),
);

/** Tone mapping needs this filter, which the builds of Homebrew and conda-forge lack. */
export const hasZscale =
  hasFfmpeg &&
  isAvailable('video', "ffmpeg's zscale filter", () => spawnSync('ffmpeg', ['-filters']).stdout.includes(' zscale '));

export const videoTest = tierTest('video', hasFfmpeg);

const words = (text) => text.split(' ').filter(Boolean);

/** Runs ffmpeg with arguments that are separated by spaces, and returns the bytes of its output. */
export function ffmpeg(args, extension = 'mp4') {
  const folder = mkdtempSync(path.join(tmpdir(), 'imgpipe-clip-'));
  try {
    const file = path.join(folder, `clip.${extension}`);
    execFileSync('ffmpeg', ['-v', 'error', ...words(args), file], { stdio: ['ignore', 'ignore', 'pipe'] });
    return readFileSync(file);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Makes a clip of one colour with a white top left quarter, which shows which way up it is. */
export function clip({ size = '96x64', seconds = 0.5, colour = 'red', extension = 'mp4', ...options } = {}) {
  const { filters = 'null', sound = false, rate = 10, args = '' } = options;
  const picture = `color=${colour}:s=${size}:r=${rate}:d=${seconds},drawbox=0:0:iw/2:ih/2:white:fill,${filters}`;
  return ffmpeg(`-f lavfi -i ${picture} ${sound ? `-f lavfi -i sine=d=${seconds}` : ''} ${args}`, extension);
}

/** Marks an MP4 or MOV as turned a quarter clockwise, as a phone that is held upright does. */
export function turned(bytes) {
  const copy = Buffer.from(bytes);
  const matrix = copy.indexOf('tkhd') + 44;
  for (const [index, value] of [0, 0x10000, 0, -0x10000, 0].entries()) copy.writeInt32BE(value, matrix + index * 4);
  return copy;
}

/** Returns what ffprobe says about a file. `picture` is its first video stream. */
export function probe(file) {
  const args = [...words('-v error -show_streams -show_format -of json'), file];
  const { streams, format } = JSON.parse(execFileSync('ffprobe', args, { encoding: 'utf8' }));
  const codecs = streams.map((stream) => stream.codec_name);
  return { codecs, format, picture: streams.find((stream) => stream.codec_type === 'video') };
}

/** Returns the RGB colour of each quarter of the first frame: top left, top right, bottom left and bottom right. */
export function quartersOf(file) {
  const output = words('-vf format=rgb24,scale=2:2:flags=neighbor -frames:v 1 -f rawvideo -');
  const pixels = execFileSync('ffmpeg', ['-v', 'error', '-i', file, ...output], { stdio: ['ignore', 'pipe', 'pipe'] });
  return [0, 3, 6, 9].map((start) => [...pixels.subarray(start, start + 3)]);
}
