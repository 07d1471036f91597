// Knows the names of video files: those that are sources, and those that imgpipe publishes.
import { withoutExtension } from './formats.js';

/** A format that imgpipe can publish a clip in. */
export type VideoFormat = 'h264' | 'av1' | 'vp9' | 'hls';

/** Among clips with one stem, the first of these extensions is published. An export thus beats the camera's file. */
export const CLIP_EXTENSIONS = ['mp4', 'm4v', 'mov', 'mkv', 'mts', 'm2ts', 'avi', 'webm'];

const CLIP_NAME = new RegExp(`\\.(${CLIP_EXTENSIONS.join('|')})$`, 'i');

/** Whether a file's extension is that of a clip that imgpipe can read. */
export function isClipName(name: string): boolean {
  return CLIP_NAME.test(name);
}

/** Whether a file is a clip or an HLS playlist. Every video file that imgpipe publishes is one of these. */
export function isVideoName(name: string): boolean {
  return isClipName(name) || /\.m3u8$/i.test(name);
}

/** Returns what a clip and all of its video files have in common: `a` for `a.MOV`, `a.av1.mp4` and `a.hls-640.m3u8`. */
export function clipStemOf(path: string): string {
  return withoutExtension(path).replace(/(?<=[^/])(\.av1|\.hls-\d+)+$/i, '');
}

/** Returns the path of the poster that is made from a clip's frame. */
export function posterPathOf(clipPath: string): string {
  return `${clipStemOf(clipPath)}.poster.jpg`;
}

/** Returns the media type of a video file that imgpipe publishes. */
export function videoTypeOf(path: string): string {
  if (/\.m3u8$/i.test(path)) return 'application/vnd.apple.mpegurl';
  return /\.webm$/i.test(path) ? 'video/webm' : 'video/mp4';
}
