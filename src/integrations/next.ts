// The loader for `next/image`. It runs in the browser too, so it imports nothing from Node.

import { formatOfName, isRasterFormat, isWebFormat, webNameOf } from '../base/formats.js';
import { serviceUrl } from '../markup/cdn-providers.js';
import { stepPath } from '../markup/steps.js';
import { encodePath, withoutQueryOrFragment } from '../markup/url.js';
import { hashPath, type LoaderCdn, type LoaderSettings, respell } from './next-settings.js';

function readSettings(): LoaderSettings {
  // Next puts the value in place of this expression when it bundles the loader.
  const json = process.env.IMGPIPE_NEXT;
  if (json) return JSON.parse(json);
  throw new Error(
    "imgpipe/next has no settings. Wrap the config in next.config with withImgpipe from 'imgpipe/next-config'.",
  );
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    // A percent sign that starts no escape is a part of the file's name.
    return path;
  }
}

/** Returns the path in the site of the mirror file that a URL stands for, or undefined if it has no step files. */
function imagePathOf(url: string, { basePath, outputPath }: LoaderSettings): string | undefined {
  const path = decode(url).normalize();
  const format = formatOfName(path);
  if (!format || (isWebFormat(format) && !isRasterFormat(format))) return undefined;
  const folder = `${outputPath.normalize()}/`;
  const root = [`${decode(basePath)}/`, '/'].find((start) => path.startsWith(start + folder));
  if (!root || /\/\.{0,2}\//.test(path)) return undefined;
  // A HEIC, RAW or TIFF shares the step files of the `.jpg` that it stands for.
  return webNameOf(path).slice(root.length);
}

/** White space would end a URL in a srcset. */
const encodeSpaces = (url: string): string => url.replace(/[\t\n\f\r ]/g, encodeURIComponent);

/** In development, Next warns of a loader that returns `src` as it is. A fragment ends that, and reaches no server. */
function passThrough(src: string, width: number): string {
  const url = encodeSpaces(src);
  return process.env.NODE_ENV === 'production' || url.includes('#') ? url : `${url}#w=${width}`;
}

function cdnUrlOf(
  { service, origin, renamed, kept }: LoaderCdn,
  basePath: string,
  imagePath: string,
  width: number,
): string {
  const respelling = renamed[hashPath(imagePath)];
  const mirrorPath = respelling ? respell(imagePath, respelling) : imagePath;
  const path = `${basePath}/${encodePath(mirrorPath)}`;
  return service && !kept.includes(hashPath(mirrorPath))
    ? serviceUrl(service, { origin, path }, width)
    : passThrough(path, width);
}

/**
 * Returns the URL of an image from the source folder for the given width. Any other image keeps its URL.
 * Next's `quality` has no effect, because imgpipe's config sets it.
 */
export default function imgpipeLoader({ src, width }: { src: string; width: number; quality?: number }): string {
  const settings = readSettings();
  const url = withoutQueryOrFragment(src);
  const imagePath = imagePathOf(url, settings);
  if (!imagePath) return passThrough(src, width);
  const { basePath, widths, extension } = settings;
  const step = widths.find((one) => one >= width) ?? Math.max(...widths);
  if (settings.cdn) return cdnUrlOf(settings.cdn, basePath, imagePath, step);
  const queryAndFragment = encodeSpaces(src.slice(url.length));
  return `${basePath}/${encodePath(stepPath(imagePath, step, extension))}${queryAndFragment}`;
}
