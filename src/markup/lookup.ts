import { ImgpipeError } from '../diagnostic.js';
import { MANIFEST_VERSION, type Manifest, type ManifestImage } from '../manifest.js';
import { nearest } from '../suggest.js';
import { encodePath, encodePrefix } from './url.js';

export interface UrlOptions {
  /**
   * The URL of the manifest's folder.
   * @default that of a manifest from `virtual:imgpipe`, or else '/img/'
   */
  baseUrl?: string;
}

const folderUrlOf = (manifest: Manifest & UrlOptions, { baseUrl = manifest.baseUrl ?? '/img/' }: UrlOptions): string =>
  baseUrl.replace(/([^/])$/, '$1/');

export function urlWriter(manifest: Manifest, options: UrlOptions): (path: string) => string {
  const prefix = encodePrefix(folderUrlOf(manifest, options));
  return (path) => prefix + encodePath(path);
}

/** Finds an image by its mirror's path or its source's, in either Unicode form. The path may start with `baseUrl`. */
export function findImage(manifest: Manifest, path: string, options: UrlOptions): ManifestImage {
  if (typeof manifest?.images !== 'object')
    throw new TypeError('The manifest is missing. Pass the contents of imgpipe.json.');
  if (manifest.version > MANIFEST_VERSION)
    throw new ImgpipeError('manifest-newer', `The manifest has version ${manifest.version}. Upgrade imgpipe.`);
  const { images } = manifest;
  if (Object.hasOwn(images, path)) return images[path] as ManifestImage;
  const prefix = folderUrlOf(manifest, options);
  const name = (path.startsWith(prefix) ? path.slice(prefix.length) : path.replace(/^\.?\//, '')).normalize();
  if (Object.hasOwn(images, name)) return images[name] as ManifestImage;
  const [, found] =
    Object.entries(images).find(([mirror, { source }]) => mirror.normalize() === name || source.normalize() === name) ??
    [];
  if (found) return found;
  const near = nearest(name, Object.keys(images));
  const fix = near ? `Did you mean ${near}?` : 'Give its path under the source folder, and build the images first.';
  throw new ImgpipeError('missing-image', `${path} is not in the manifest. ${fix}`);
}
