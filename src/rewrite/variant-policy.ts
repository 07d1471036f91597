// Tells whether a page's Content-Security-Policy lets it load the variants of an image.

import { cdnVariantsOf } from '../config/cdn.js';
import type { PagePolicy } from '../html/csp.js';
import { ANY_HOST, type PolicyUrl, policyUrlOf } from '../html/csp-sources.js';
import { withoutQueryOrFragment } from '../markup/url.js';
import { isRemote } from '../remote/names.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import { isVideoName } from '../video-formats.js';
import type { SiteFacts } from './context.js';
import type { ParsedPage } from './page.js';

/** The CDN reads a copy of a remote or cropped image. That copy has no name yet, so this one stands for it. */
const ANY_COPY = { sitePath: `${ADOPTED_FOLDER}/copy.jpg`, width: 1, height: 1 };

function cdnFoldersOf({ settings, catalog }: SiteFacts, path: string): PolicyUrl[] {
  // A clip and its poster stay on the site.
  if (isVideoName(path)) return [];
  const asset = path && !isRemote(path) ? (catalog.get(path).asset ?? catalog.mirrored(path)) : undefined;
  const source = asset?.isShowable ? { ...asset.natural, sitePath: asset.original.path } : ANY_COPY;
  const { variants } = cdnVariantsOf(settings, source, [1]);
  return variants.map(({ url }) => policyUrlOf(withoutQueryOrFragment(url), '', settings.base));
}

/** The result is undefined if the policy allows the variants of every image. */
export function variantTest(policy: PagePolicy, site: SiteFacts): ParsedPage['allowsVariantsOf'] {
  const { base, assetPrefix, outputPath, cdn } = site.settings;
  const folders = [ADOPTED_FOLDER, outputPath].map((folder) => policyUrlOf(assetPrefix ?? base, folder, base));
  const allows = (url: PolicyUrl): boolean => policy.allowsFileAt('image', url);
  if (cdn ? !policy.limitsImages() : folders.every(allows)) return undefined;
  return (path) => {
    const urls = cdn ? [...folders, ...cdnFoldersOf(site, path)] : folders;
    // The page's own images load, so where `base` names no host, one of the policy's hosts is the site's.
    return urls.every((url) => allows(isRemote(path) ? url : { ...url, host: url.host ?? ANY_HOST }));
  };
}
