import { formatOfName, isWebFormat, withoutExtension } from '../../base/formats.js';
import { isClipName } from '../../base/video-formats.js';
import type { PublishedImage } from '../published-image.js';
import { byPreference, stemKey } from './plan.js';

/**
 * Lists the other names that a page may use for a mirror file: a HEIC, RAW or TIFF source, and the `.jpg` that it would have had.
 * `sources` lists the files in `source`, the ones that lose to another included.
 */
export function aliasesOf(images: PublishedImage[], sources: string[]): Map<string, PublishedImage> {
  const ranked = images.toSorted((a, b) => byPreference(b.entry.source, a.entry.source));
  const winners = new Map(ranked.map((image) => [stemKey(image.entry.source), image]));
  const aliases = new Map<string, PublishedImage>();
  for (const source of new Set([...sources, ...images.map(({ entry }) => entry.source)])) {
    if (isClipName(source)) continue;
    const winner = isWebFormat(formatOfName(source)) ? undefined : winners.get(stemKey(source));
    if (winner) for (const alias of [source, `${withoutExtension(source)}.jpg`]) aliases.set(alias.normalize(), winner);
  }
  return aliases;
}
