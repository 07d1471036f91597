import { withoutExtension } from '../../base/formats.js';

/** The path that names the files of an image which a tag or a media query gives options of its own. */
export function derivedPath(path: string, hash: string): string {
  const stem = withoutExtension(path);
  return `${stem}.${hash.slice(0, 6)}${path.slice(stem.length)}`;
}

/** The path that a derived image's name came from, if it looks like one. */
export const underivedPath = (path: string): string => path.replace(/\.[\da-f]{6}(?=\.[^./]+$)/, '');
