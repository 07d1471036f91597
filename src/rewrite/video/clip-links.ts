// Points the URLs outside a `<video>` that name a clip's source at its published file.

import { videoTypeOf } from '../../base/video-formats.js';
import { childrenOf } from '../../page/html/document.js';
import { attribute, type Element, parentOf } from '../../page/html/dom.js';
import type { Additions, TagOffsets } from '../../page/site/marker.js';
import type { Page } from '../page.js';
import { type ClipUrl, clipUrlOf, repointing, tagOf, type UrlAttribute } from './sources.js';

interface ClipLinkPlan {
  tag: TagOffsets;
  additions: Additions;
}

const SOCIAL_VIDEO = /^(og:video(:url|:secure_url)?|twitter:player:stream)$/i;
const SOCIAL_TYPE = /^(og:video:type|twitter:player:stream:content_type)$/i;

/** Whether the element is a `<meta>` whose `property` or `name` matches. */
function isMeta(element: Element, pattern: RegExp): boolean {
  return element.tagName === 'meta' && ['property', 'name'].some((key) => pattern.test(attribute(element, key) ?? ''));
}

/** A lightbox or a player script reads `data-src` from any element. An image and a `<source>` have plans of their own. */
function urlAttributesOf(element: Element): UrlAttribute[] {
  const { tagName } = element;
  if (isMeta(element, SOCIAL_VIDEO)) return ['content'];
  if (/^(a|area|link)$/.test(tagName)) return ['href', 'data-src'];
  if (tagName === 'object') return ['data', 'data-src'];
  if (/^(embed|iframe)$/.test(tagName)) return ['src', 'data-src'];
  return attribute(element, 'data-src') === undefined || /^(img|source)$/.test(tagName) ? [] : ['data-src'];
}

export const mayLinkToClip = (element: Element): boolean =>
  urlAttributesOf(element).length > 0 || isMeta(element, SOCIAL_TYPE);

function sourceUrlsOf(page: Page, element: Element): ClipUrl[] {
  // A link to a source that the site really has is a download, and stays.
  const isDownload = ({ sitePath }: ClipUrl): boolean =>
    element.tagName === 'a' && page.site.files.lookUp(sitePath).status === 'found';
  return urlAttributesOf(element)
    .flatMap((name) => clipUrlOf(page, element, name) ?? [])
    .filter((url) => url.isAlias && !isDownload(url));
}

/** The type in a link preview describes the video that the tags before it name. */
function socialTypeFor(page: Page, meta: Element): Additions {
  const siblings = childrenOf(parentOf(meta));
  const video = siblings.slice(0, siblings.indexOf(meta)).findLast((other) => isMeta(other, SOCIAL_VIDEO));
  const [url] = video ? sourceUrlsOf(page, video) : [];
  const type = url && videoTypeOf(url.variant.path);
  return type && type !== attribute(meta, 'content') ? { content: type } : {};
}

export function planClipLink(page: Page, element: Element): ClipLinkPlan[] {
  const additions: Additions = isMeta(element, SOCIAL_TYPE)
    ? socialTypeFor(page, element)
    : Object.assign({}, ...sourceUrlsOf(page, element).map((url) => repointing(page, url)));
  return Object.keys(additions).length > 0 ? [{ tag: tagOf(page, element), additions }] : [];
}
