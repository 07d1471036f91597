import type { Matcher } from '../css/selectors.js';
import type { SourceLocation } from '../diagnostic.js';
import type { Edit } from '../files/text-edits.js';
import type { StylePolicy } from '../html/csp.js';
import type { Reference } from '../html/urls.js';
import { encodePath } from '../markup/url.js';
import type { Session } from '../session.js';
import type { SiteFiles } from '../site/web-root.js';
import type { Asset } from './assets/asset.js';
import type { Catalog } from './assets/catalog.js';
import type { PageVariants } from './assets/page-variants.js';

/** Takes orders for variants, and says which files there are. */
export type Supplier = Pick<PageVariants, 'order' | 'variantsFor' | 'placeholderFor'>;

/** What the parts of one rewrite share. */
export interface RewriteContext extends Session {
  files: SiteFiles;
  catalog: Catalog;
  adoption: Supplier;
  hostPolicy: StylePolicy;
  isExcluded: Matcher;
  /** Images that some page preloads by their own URL. */
  preloaded: Set<string>;
}

/** A change that is decided, but whose text depends on the sizes of variants. It holds no reference to a page's tree. */
export interface Change {
  /** Whether it has to wait until the adopted variants exist. */
  isWaiting: boolean;
  render: () => Edit[];
}

/** The image behind an examined reference. Reports why there is none, if that is worth a warning. */
export function assetAt(
  site: RewriteContext,
  reference: Reference | undefined,
  place: SourceLocation,
): Asset | undefined {
  const { asset, problem } = reference ? site.catalog.get(reference.path) : {};
  if (problem) site.report({ level: 'warn', ...place, ...problem });
  return asset;
}

/** The URLs for an asset's files. With `assetPrefix`, all but the file that the page names are on that host. */
export function variantUrls(
  { settings: { assetPrefix } }: RewriteContext,
  reference: Pick<Reference, 'urlOf'>,
  { original }: Asset,
): (path: string) => string {
  return (path) => (assetPrefix && path !== original.path ? assetPrefix + encodePath(path) : reference.urlOf(path));
}

export function warnIfShrunk(
  site: RewriteContext,
  { shrunkFrom, natural, original }: Asset,
  use: string,
  place: SourceLocation,
): void {
  if (!shrunkFrom) return;
  const message = `${original.path} was scaled from ${shrunkFrom} to ${natural.width} pixels wide, which shifts ${use}. Give it a rule with mirror: 'full'.`;
  site.report({ level: 'warn', code: 'mirror-shrunk', ...place, message });
}
