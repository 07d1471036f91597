// A stylesheet with a hash in its name or an `integrity` check must not change. Its links are pointed at an edited copy.
import { createHash } from 'node:crypto';
import type { Edit } from '../files/text-edits.js';
import { attribute, type Element, hasRel } from '../html/dom.js';
import { formatUrl, type UrlStyle } from '../html/urls.js';
import { addAttributes, type TagOffsets, tagOffsetsOf } from '../site/marker.js';
import { isFingerprinted } from '../site/stylesheet-names.js';
import type { GeneratedFile } from './generated-files.js';
import type { ParsedPage } from './page.js';

export interface StylesheetLinkPlan {
  tag: TagOffsets;
  /** The site path of the stylesheet that the link names now. */
  path: string;
  urlStyle: UrlStyle;
  /** The hash algorithm of the link's `integrity`, if it has one. */
  algorithm: string | undefined;
}

const hasIntegrity = (link: Element): boolean => attribute(link, 'integrity') !== undefined;

/** Returns the paths of the stylesheets that the page checks against a hash. */
export function findPinnedStylesheets({ styles }: ParsedPage): string[] {
  return [...styles.links].filter(([link]) => hasIntegrity(link)).map(([, { path }]) => path);
}

/** Plans a change to each link to such a stylesheet that has backgrounds, and to each preload of one. */
export function planStylesheetLinks(page: ParsedPage): StylesheetLinkPlan[] {
  const { styles, hydration, document, resolver, text } = page;
  const copied = [...styles.links]
    .filter(([link, { path, backgrounds }]) => backgrounds.length > 0 && (isFingerprinted(path) || hasIntegrity(link)))
    .map(([, { path }]) => path);
  if (copied.length === 0 || hydration.includesHead) return [];
  const links = document.elements.filter((element) => styles.links.has(element) || hasRel(element, 'preload'));
  return links.flatMap((link) => {
    const reference = resolver.resolve(attribute(link, 'href') ?? '');
    const path = copied.find((one) => one.normalize() === reference?.path.normalize());
    if (!reference || !path) return [];
    const algorithm = ['sha512', 'sha384', 'sha256'].find((name) => attribute(link, 'integrity')?.includes(`${name}-`));
    return [{ tag: tagOffsetsOf(text, link, ['href', 'integrity']), path, urlStyle: reference.urlStyle, algorithm }];
  });
}

export function renderStylesheetLink({ tag, urlStyle, algorithm }: StylesheetLinkPlan, copy: GeneratedFile): Edit[] {
  const integrity = algorithm && `${algorithm}-${createHash(algorithm).update(copy.bytes).digest('base64')}`;
  return addAttributes(tag, { href: formatUrl(urlStyle, copy.path), integrity });
}
