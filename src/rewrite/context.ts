// What planning may know about the site, and where it notes its diagnostics.

import type { Diagnostic, SourceLocation } from '../base/diagnostic.js';
import type { Settings } from '../config/settings.js';
import type { Cache } from '../media/cache/cache.js';
import type { RemoteFiles } from '../media/remote/remote-files.js';
import type { Matcher } from '../page/css/matchers.js';
import type { Policy } from '../page/html/csp.js';
import type { Reference } from '../page/html/urls.js';
import type { SiteFiles } from '../page/site/web-root.js';
import type { Asset } from './assets/asset.js';
import type { Catalog } from './assets/catalog.js';
import type { VideoIndex } from './assets/video-index.js';

/** The facts about the site that hold for all of its pages. */
export interface SiteFacts {
  settings: Settings;
  cache: Cache;
  files: SiteFiles;
  catalog: Catalog;
  videoIndex: VideoIndex;
  remote: RemoteFiles;
  hostPolicies: Policy[];
  isExcluded: Matcher;
}

/** The state of planning one page or stylesheet. Planning reports nothing itself, and collects its diagnostics here. */
export interface Planning {
  site: SiteFacts;
  diagnostics: Diagnostic[];
}

/** Returns the image behind a reference that the catalog has examined. It notes why there is none, if that is a fault. */
export function assetAt(
  { site, diagnostics }: Planning,
  reference: Reference | undefined,
  location: SourceLocation,
): Asset | undefined {
  if (!reference) return undefined;
  const { asset, problem } = site.catalog.get(reference.path);
  if (problem) diagnostics.push({ level: 'warn', ...location, ...problem });
  return asset;
}
