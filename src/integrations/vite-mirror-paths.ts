// Tells the URLs and files that the mirror answers for from those that are Vite's to handle.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { ResolvedConfig } from 'vite';
import { formatOfName } from '../base/formats.js';
import { childOf, pathWithin, realPath } from '../base/paths.js';
import { isClipName, isVideoName } from '../base/video-formats.js';
import type { Settings } from '../config/settings.js';
import { encodePath, withoutQueryOrFragment } from '../markup/url.js';
import { isPassedOver } from '../mirror/plan/names.js';
import { decodePath } from '../page/html/urls.js';

const HAS_SCHEME_OR_HOST = /^([a-z][\w+.-]*:|\/\/)/i;

function isMediaName({ video }: Settings, name: string): boolean {
  return formatOfName(name) !== undefined || (video.isUsed && isVideoName(name));
}

/** Returns the path under `source` of an image or clip that is mirrored, or undefined for any other file. */
export function sourcePathOf({ source, isIgnored, video }: Settings, file: string): string | undefined {
  // Vite resolves the links in a module's path.
  const relative = pathWithin(source, file) ?? pathWithin(realPath(source), file);
  const isMedia = relative && (formatOfName(relative) || (isClipName(relative) && video.recipeFor(relative)));
  if (!relative || !isMedia || !existsSync(file)) return undefined;
  const names = relative.split('/');
  const isLeftOut = names.some((name, index) => isPassedOver(name) || isIgnored(names.slice(0, index + 1).join('/')));
  return isLeftOut ? undefined : relative;
}

/**
 * Returns the path in the output folder that a root-relative URL names. The result is undefined if the URL is not in
 * that folder, or if it names a file of the project's own that Vite has to emit.
 */
export function outputPathOf(settings: Settings, { root, publicDir }: ResolvedConfig, url: string): string | undefined {
  const urlPath = decodePath(withoutQueryOrFragment(url));
  const prefix = path.posix.join('/', settings.outputPath, '/');
  if (!urlPath.startsWith(prefix) || HAS_SCHEME_OR_HOST.test(url) || !isMediaName(settings, urlPath)) return undefined;
  const relative = urlPath.slice(prefix.length);
  const hasSource = sourcePathOf(settings, path.join(settings.source, relative)) !== undefined;
  const isPublic = publicDir !== '' && existsSync(path.join(publicDir, urlPath));
  return hasSource || isPublic || !existsSync(path.join(root, urlPath)) ? relative : undefined;
}

/**
 * Returns the URL, from the web root and without a leading slash, to write for a URL of the mirror or of a source.
 * `importer` is the page or stylesheet that holds the URL.
 */
export function mirrorUrlOf(
  settings: Settings,
  config: ResolvedConfig,
  url: string,
  importer: string,
): string | undefined {
  if (outputPathOf(settings, config, url) !== undefined) return url.slice(1);
  if (HAS_SCHEME_OR_HOST.test(url)) return undefined;
  const written = withoutQueryOrFragment(url);
  const file = path.join(url.startsWith('/') ? config.root : path.dirname(importer), decodePath(written));
  const source = isMediaName(settings, file) ? sourcePathOf(settings, file) : undefined;
  return source && encodePath(childOf(settings.outputPath, source)) + url.slice(written.length);
}
