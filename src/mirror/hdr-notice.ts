// Tells the user that HDR was dropped. A folder of phone photos may hold hundreds, so a run gives one notice for all.

import type { Report } from '../base/events.js';
import { byCodePoint } from '../base/paths.js';
import { keepsGainMap } from '../media/image/targets.js';
import { nameGroupOf } from './plan/names.js';
import type { PublishedImage } from './published-image.js';
import type { SourceList } from './sources/source-list.js';

const isDropped = ({ info, recipe }: PublishedImage): boolean =>
  Boolean(info?.hdr && recipe && !keepsGainMap(recipe, info));
const needsOnlyOption = ({ info, recipe }: PublishedImage): boolean =>
  Boolean(info && recipe && keepsGainMap({ ...recipe, hdr: true }, info));

function adviceFor(image: PublishedImage): string {
  if (needsOnlyOption(image))
    return 'Set hdr: true to keep its gain map, in JPEGs that take the place of AVIF and WebP.';
  if (image.info?.hdr === 'jpeg-gain-map') return 'hdr: true keeps a gain map only without transform and dither.';
  return 'To keep HDR, export it as a JPEG with a gain map, and set hdr: true.';
}

/** All that the notice needs to know about one image. A snapshot stores it, so it is plain data. */
export interface DroppedHdr {
  source: string;
  needsOnlyOption: boolean;
  advice: string;
}

export function findDroppedHdr(images: PublishedImage[]): DroppedHdr[] {
  return images.filter(isDropped).map((image) => ({
    source: image.entry.source,
    needsOnlyOption: needsOnlyOption(image),
    advice: adviceFor(image),
  }));
}

export function reportDroppedHdr(report: Report, images: DroppedHdr[], sourceList: SourceList): void {
  const dropped = images.toSorted((a, b) => byCodePoint(a.source, b.source));
  const named = dropped.find((image) => image.needsOnlyOption) ?? dropped[0];
  if (!named) return;
  // Several images may come from one file, each under a recipe of its own.
  const fileOf = ({ source }: DroppedHdr): string | undefined =>
    sourceList.sourcesOf(nameGroupOf(source)).winners.find(({ path }) => path === source)?.file;
  const others = new Set(dropped.map(fileOf)).size - 1;
  const alike = others === 0 ? '' : `, like ${others} other ${others === 1 ? 'image' : 'images'}`;
  const message = `has its HDR dropped${alike}. ${named.advice}`;
  report({ level: 'info', code: 'hdr-dropped', file: fileOf(named), message });
}
