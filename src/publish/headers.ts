// Chooses the headers that each object is served with.
import type { IncomingHttpHeaders } from 'node:http';
import path from 'node:path';
import { contentTypeOf } from '../base/files/content-type.js';
import { MANIFEST_NAME } from '../base/manifest.js';
import { childOf, folderOf, nameOf } from '../base/paths.js';
import { globMatcher } from '../config/globs.js';
import type { Settings } from '../config/settings.js';
import { readManifest } from '../mirror/output/manifest-file.js';
import { GENERATED, isGenerated } from '../page/site/generated-names.js';
import { RECORD_NAME, readRecord } from '../page/site/variant-folders.js';
import type { FileFacts } from './file-facts.js';

export type ObjectHeaders = { 'content-type': string; 'cache-control': string; 'content-encoding'?: string };

const IMMUTABLE = 'public, max-age=31536000, immutable';
const REVALIDATE = 'public, max-age=0, must-revalidate';

/** Returns a text that is equal for two objects if they are served alike. */
export function describeHeaders(headers: ObjectHeaders | IncomingHttpHeaders): string {
  return [headers['content-type'], headers['cache-control'], headers['content-encoding']].join('\n').trim();
}

/** Lists the variants that the site's manifests and records mark as immutable. A name that only looks hashed is not among them. */
function hashedVariants(site: string, paths: string[]): Set<string> {
  const hashed = new Set<string>();
  for (const folder of paths.filter((one) => nameOf(one) === MANIFEST_NAME).map(folderOf)) {
    for (const { variants } of readManifest(path.join(site, folder)).images.values())
      for (const variant of variants) if (variant.immutable) hashed.add(childOf(folder, variant.path).normalize());
  }
  for (const folder of paths.filter((one) => nameOf(one) === RECORD_NAME).map(folderOf)) {
    for (const variant of readRecord((sitePath) => path.join(site, sitePath), folder))
      if (variant.immutable) hashed.add(variant.path.normalize());
  }
  return hashed;
}

function typeOf(sitePath: string, { isHtml }: FileFacts): string {
  if (isHtml) return 'text/html';
  // Apple asks for this type, and for a name without an extension.
  return nameOf(sitePath) === 'apple-app-site-association' ? 'application/json' : contentTypeOf(sitePath);
}

/** `paths` are all the site's paths. The function that is returned throws if it needs a file and cannot read it. */
export function headerChooser(
  { site, publish }: Settings,
  paths: string[],
): (sitePath: string, facts: FileFacts) => ObjectHeaders {
  const rules = Object.entries(publish.cacheControl).map(([glob, value]) => ({ matches: globMatcher([glob]), value }));
  const variants = hashedVariants(site, paths);
  const files = { fileOf: (sitePath: string): string => path.join(site, sitePath) };
  const isHashed = (sitePath: string): boolean =>
    variants.has(sitePath.normalize()) || (GENERATED.test(nameOf(sitePath)) && isGenerated(files, sitePath));
  return (sitePath, facts) => {
    const configured = rules.findLast(({ matches }) => matches(sitePath))?.value;
    const headers: ObjectHeaders = {
      'content-type': typeOf(sitePath, facts) + (facts.isUtf8 ? '; charset=utf-8' : ''),
      'cache-control': configured ?? (isHashed(sitePath) ? IMMUTABLE : REVALIDATE),
    };
    if (/\.svgz$/i.test(sitePath)) headers['content-encoding'] = 'gzip';
    return headers;
  };
}
