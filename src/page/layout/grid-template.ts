// Parses the value of `grid-template-columns`.
import { list } from 'postcss';

/** The two sizing functions of a track, as in `minmax()`. */
export interface Track {
  min: string;
  max: string;
}

export interface GridTemplate {
  tracks: Track[];
  /** With this, `tracks` is repeated as often as it fits. */
  repeat?: 'auto-fill' | 'auto-fit';
}

const MAX_TRACKS = 100;

/** Returns the number of `fr` in a track's maximum, or 0 if it is no flexible track. */
export const flexFactorOf = ({ max }: Track): number => Number(/^([\d.]+)fr$/.exec(max)?.[1] ?? 0);

function parseTrack(text: string): Track {
  const [, inner] = /^minmax\((.*)\)$/s.exec(text) ?? [];
  if (inner === undefined) return { min: text.endsWith('fr') ? 'auto' : text, max: text };
  const [min = '', max = ''] = list.comma(inner);
  return { min, max };
}

/** The result is undefined for `none`, and for a template that has both an automatic repetition and other tracks. */
export function parseTemplate(value: string): GridTemplate | undefined {
  const parts = list.space(value.replace(/\[[^\]]*\]/g, ' '));
  const tracks: Track[] = [];
  for (const part of parts) {
    const [, count = '1', inner] = /^repeat\(\s*([^,]*?)\s*,(.*)\)$/s.exec(part) ?? [];
    const repeated = (inner === undefined ? [part] : list.space(inner)).map(parseTrack);
    if (count === 'auto-fill' || count === 'auto-fit')
      return parts.length === 1 ? { tracks: repeated, repeat: count } : undefined;
    if (!/^\d+$/.test(count) || Number(count) > MAX_TRACKS) return undefined;
    for (let turn = 0; turn < Number(count); turn++) tracks.push(...repeated);
  }
  return tracks.length > 0 && !/^(none|subgrid|masonry|auto-flow)\b/.test(value) ? { tracks } : undefined;
}
