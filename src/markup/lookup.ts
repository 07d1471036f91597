import { ImgpipeError } from '../base/diagnostic.js';
import { MANIFEST_VERSION, type Manifest, type ManifestImage, type ManifestVideo } from '../base/manifest.js';
import { nearest } from '../base/suggest.js';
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

function assertReadable(manifest: Manifest): void {
  if (typeof manifest?.images !== 'object')
    throw new TypeError('The manifest is missing. Pass the contents of imgpipe.json.');
  if (manifest.version > MANIFEST_VERSION)
    throw new ImgpipeError('manifest-newer', `The manifest has version ${manifest.version}. Upgrade imgpipe.`);
}

/** Finds an entry by its mirror's path or its source's, in either Unicode form. The path may start with `prefix`. */
function findEntry<Entry extends { source: string }>(
  entries: Record<string, Entry>,
  path: string,
  prefix: string,
  advice: string,
): Entry {
  if (Object.hasOwn(entries, path)) return entries[path] as Entry;
  const name = (path.startsWith(prefix) ? path.slice(prefix.length) : path.replace(/^\.?\//, '')).normalize();
  if (Object.hasOwn(entries, name)) return entries[name] as Entry;
  const [, found] =
    Object.entries(entries).find(
      ([mirror, { source }]) => mirror.normalize() === name || source.normalize() === name,
    ) ?? [];
  if (found) return found;
  const near = nearest(name, Object.keys(entries));
  const fix = near ? `Did you mean ${near}?` : `Give its path under the source folder, ${advice}.`;
  throw new ImgpipeError('missing-image', `${path} is not in the manifest. ${fix}`);
}

export function findImage(manifest: Manifest, path: string, options: UrlOptions): ManifestImage {
  assertReadable(manifest);
  return findEntry(manifest.images, path, folderUrlOf(manifest, options), 'and build the images first');
}

export function findVideo(manifest: Manifest, path: string, options: UrlOptions): ManifestVideo {
  assertReadable(manifest);
  return findEntry(manifest.videos ?? {}, path, folderUrlOf(manifest, options), 'set video: true, and build first');
}
