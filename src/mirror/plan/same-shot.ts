// Finds the files that hold one shot under two names. Their stems differ, so neither supersedes the other.
import { formatOfName, isWebFormat, withoutExtension } from '../../base/formats.js';
import { byCodePoint, foldName } from '../../base/paths.js';
import { findLosers } from './plan.js';

/** A Pixel phone names the files of one shot like `PXL_1.RAW-01.MP.COVER.jpg` and `PXL_1.RAW-02.ORIGINAL.dng`. */
const PIXEL_SUFFIX = /(?:\.[a-z_]+)*-\d\d(?:\.mp)?\.(?:cover|original)$|(?<=(?:^|\/)pxl_[\d_]+)(?:\.[a-z_]+)+$/;
/** An iPhone exports the edited version of `IMG_1234` as `IMG_E1234`. */
const IPHONE_EDIT = /(?<=(?:^|\/)img_)e(?=\d{4}$)/;
/** Google Photos, Lightroom and DxO add these to the name of an edited copy. */
const EDIT_SUFFIX = /(?:-edited|-edit|-enhanced(?:-nr|-sr)?|_dxo)+$/;

/** Returns the shot that a file holds, and whether the file is a version that was made from the original. */
function shotOf(path: string): { shot: string; isDerived: boolean } {
  const stem = foldName(withoutExtension(path));
  // Some RAW editors export `a.NEF` as `a.NEF.jpg`.
  const isExport = formatOfName(stem) !== undefined && !isWebFormat(formatOfName(stem));
  const shot = isExport
    ? withoutExtension(stem)
    : stem.replace(EDIT_SUFFIX, '').replace(IPHONE_EDIT, '').replace(PIXEL_SUFFIX, '');
  return { shot, isDerived: shot !== stem && !stem.endsWith('.original') };
}

/** Maps each published original among one folder's sources to a version of it that is published too. */
export function findSameShots(sources: string[]): Map<string, string> {
  // Cameras write none of the other web formats, where `user-edit.png` is more likely an icon.
  const photos = sources.filter((path) => formatOfName(path) === 'jpeg' || !isWebFormat(formatOfName(path)));
  const shots = photos.map((path) => ({ path, ...shotOf(path) }));
  if (!shots.some(({ isDerived }) => isDerived)) return new Map();
  const losers = findLosers(sources);
  const published = shots.filter(({ path }) => !losers.has(path)).sort((a, b) => byCodePoint(a.path, b.path));
  const versions = new Map(published.filter(({ isDerived }) => isDerived).map(({ shot, path }) => [shot, path]));
  return new Map(
    published.flatMap(({ path, shot, isDerived }) => {
      const version = isDerived ? undefined : versions.get(shot);
      return version ? [[path, version] as const] : [];
    }),
  );
}
