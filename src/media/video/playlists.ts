// Writes HLS playlists, as RFC 8216 describes them. Each rung is one MP4 file, and its segments are ranges of bytes.

import { encodePath } from '../../markup/url.js';
import type { Size } from '../image/size.js';
import { MEDIA_NAME } from './arguments.js';

export interface Rung extends Size {
  /** The file name of the rung's playlist. */
  name: string;
  playlist: string;
  codecs: string;
}

/** The cache holds a rung's playlist without the clip's name, so that renaming a clip encodes nothing. */
export function withMediaName(playlist: string, name: string): string {
  return playlist.replace(new RegExp(`^${MEDIA_NAME}(?=\\r?$)|(?<=URI=")${MEDIA_NAME}(?=")`, 'gm'), encodePath(name));
}

/** Returns the highest and the average number of bits a second. A short last segment is left out of the highest. */
function bandwidthOf(playlist: string): { peak: number; average: number } {
  const segments = [...playlist.matchAll(/#EXTINF:([\d.]+),.*\s+#EXT-X-BYTERANGE:(\d+)/g)].map((match) => ({
    seconds: Number(match[1]),
    bits: Number(match[2]) * 8,
  }));
  const total = (key: 'seconds' | 'bits'): number => segments.reduce((sum, segment) => sum + segment[key], 0);
  const average = total('bits') / Math.max(total('seconds'), 0.01);
  const rates = segments.filter(({ seconds }) => seconds >= 1).map(({ seconds, bits }) => bits / seconds);
  return { peak: Math.ceil(Math.max(average, ...rates)), average: Math.ceil(average) };
}

/** Writes the playlist that a page names, which lists the rungs. */
export function formatMainPlaylist(rungs: Rung[]): string {
  const entries = rungs.map(({ name, playlist, codecs, width, height }) => {
    const { peak, average } = bandwidthOf(playlist);
    const facts = `BANDWIDTH=${peak},AVERAGE-BANDWIDTH=${average},RESOLUTION=${width}x${height},CODECS="${codecs}"`;
    return `#EXT-X-STREAM-INF:${facts}\n${encodePath(name)}\n`;
  });
  return `#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-INDEPENDENT-SEGMENTS\n${entries.join('')}`;
}
