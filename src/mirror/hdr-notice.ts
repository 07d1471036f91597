// Tells the user that HDR was dropped. A folder of phone photos may hold hundreds, so a run gives one notice for all.
import { keepsGainMap } from '../image/targets.js';
import { byCodePoint } from '../paths.js';
import type { Session } from '../session.js';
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

export function reportDroppedHdr(session: Session, images: PublishedImage[], sourceList: SourceList): void {
  const dropped = images.filter(isDropped).sort((a, b) => byCodePoint(a.entry.source, b.entry.source));
  const named = dropped.find(needsOnlyOption) ?? dropped[0];
  if (!named || session.noticesGiven.has('hdr-dropped')) return;
  session.noticesGiven.add('hdr-dropped');
  // Several images may come from one file, each under a recipe of its own.
  const fileOf = ({ entry: { source } }: PublishedImage): string | undefined =>
    sourceList.sourcesOf(nameGroupOf(source)).winners.find(({ path }) => path === source)?.file;
  const others = new Set(dropped.map(fileOf)).size - 1;
  const alike = others === 0 ? '' : `, like ${others} other ${others === 1 ? 'image' : 'images'}`;
  const message = `has its HDR dropped${alike}. ${adviceFor(named)}`;
  session.report({ level: 'info', code: 'hdr-dropped', file: fileOf(named), message });
}
