import { createHash } from 'node:crypto';
import { attribute, type Element, hasRel } from '../html/dom.js';
import { formatOfUrl, isSocialImage } from '../html/image-urls.js';
import type { Reference } from '../html/urls.js';
import { type Additions, addAttributes, type TagOffsets, tagOffsetsOf } from '../site/marker.js';
import { isLeftAlone } from '../site/selection.js';
import { isFingerprinted } from '../site/stylesheet-names.js';
import type { Stylesheet } from '../site/stylesheets.js';
import type { Asset } from './assets/asset.js';
import { fallbackFileFor } from './assets/fallback-file.js';
import type { Change, RewriteContext } from './context.js';
import type { Page } from './page.js';
import type { Stylesheets } from './stylesheets.js';

function urlAttributeOf(element: Element): keyof Additions | undefined {
  if (element.tagName === 'a') return 'href';
  if (element.tagName === 'video') return 'poster';
  return isSocialImage(element) ? 'content' : undefined;
}

function repoint(
  site: RewriteContext,
  tag: TagOffsets,
  name: keyof Additions,
  reference: Reference,
  asset: Asset,
): Change {
  // Not every service that shows link previews takes WebP or AVIF.
  const standIn = fallbackFileFor(
    site,
    asset,
    name === 'content' && /webp|avif/.test(asset.original.format) ? 'jpeg' : undefined,
  );
  return {
    isWaiting: standIn.isWaiting,
    render: () => {
      const file = standIn.get();
      return file ? addAttributes(tag, { [name]: reference.urlOf(file.path) }) : [];
    },
  };
}

/** Points links, posters and social images that name a HEIC, RAW or TIFF source at its mirror. */
export function changeSourceLinks(page: Page): Change[] {
  const { site, text, resolver } = page;
  return page.document.elements.flatMap((element) => {
    const name = element.sourceCodeLocation ? urlAttributeOf(element) : undefined;
    const written = name && attribute(element, name);
    const reference = written && formatOfUrl(written) ? resolver.resolve(written) : undefined;
    const asset = reference && site.catalog.mirrored(reference.path);
    if (!name || !reference || !asset || asset.original.path === reference.path || isLeftAlone(page, element))
      return [];
    // A link to an original that the site really has is a download.
    if (name === 'href' && site.files.lookUp(reference.path).status === 'found') return [];
    return [repoint(site, tagOffsetsOf(text, element, [name]), name, reference, asset)];
  });
}

function linkToCopy(
  stylesheets: Stylesheets,
  stylesheet: Stylesheet,
  tag: TagOffsets,
  reference: Reference,
  integrity: string | undefined,
): Change {
  const algorithm = ['sha512', 'sha384', 'sha256'].find((name) => integrity?.includes(`${name}-`));
  return {
    isWaiting: true,
    render: () => {
      const copy = stylesheets.copyOf(stylesheet);
      if (!copy) return [];
      const hash = algorithm && `${algorithm}-${createHash(algorithm).update(copy.bytes).digest('base64')}`;
      return addAttributes(tag, { href: reference.urlOf(copy.path), integrity: hash });
    },
  };
}

/** Marks the stylesheets that a page checks against a hash. They are never edited, even if the page is not rewritten. */
export function pinStylesheets(links: Map<Element, Stylesheet>, { pinned }: Stylesheets): void {
  for (const [link, stylesheet] of links) if (attribute(link, 'integrity') !== undefined) pinned.add(stylesheet);
}

/** The linked stylesheets that must not change, and that this page takes an edited copy of. */
export function findCopied({ hydration }: Page, links: Map<Element, Stylesheet>): Stylesheet[] {
  const fixed = [...links].filter(
    ([link, { path, backgrounds }]) =>
      backgrounds.length > 0 && (isFingerprinted(path) || attribute(link, 'integrity') !== undefined),
  );
  return hydration.includesHead ? [] : fixed.map(([, stylesheet]) => stylesheet);
}

/** Points each link to such a stylesheet, and its preload, at the copy. */
export function changeStylesheetLinks(page: Page, links: Map<Element, Stylesheet>, stylesheets: Stylesheets): Change[] {
  const copied = findCopied(page, links);
  if (copied.length === 0) return [];
  return page.document.elements.flatMap((link) => {
    const reference =
      links.has(link) || hasRel(link, 'preload') ? page.resolver.resolve(attribute(link, 'href') ?? '') : undefined;
    const stylesheet = copied.find(({ path }) => path.normalize() === reference?.path.normalize());
    if (!reference || !stylesheet) return [];
    return [
      linkToCopy(
        stylesheets,
        stylesheet,
        tagOffsetsOf(page.text, link, ['href', 'integrity']),
        reference,
        attribute(link, 'integrity'),
      ),
    ];
  });
}
