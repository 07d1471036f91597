// Finds the URLs of mirrored clips in a page, and decides which `<source>` elements a `<video>` gets.

import type { VideoVariant } from '../../base/manifest.js';
import { childOf } from '../../base/paths.js';
import { videoTypeOf } from '../../base/video-formats.js';
import { attribute, type Element, isElement } from '../../page/html/dom.js';
import { formatUrl, type UrlStyle } from '../../page/html/urls.js';
import { type Additions, type TagOffsets, tagOffsetsOf } from '../../page/site/marker.js';
import type { NamedVideo } from '../assets/video-index.js';
import type { Page } from '../page.js';

/** These attributes can name a clip. A lazy loader copies `data-src` to `src`. */
const URL_ATTRIBUTES = ['src', 'data-src', 'href', 'content', 'data'] as const;
export type UrlAttribute = (typeof URL_ATTRIBUTES)[number];

/** A `<video>`, a `<source>` or a link whose URL names a mirrored clip. */
export interface ClipUrl extends NamedVideo {
  element: Element;
  name: UrlAttribute;
  sitePath: string;
  urlStyle: UrlStyle;
  /** The fragment picks a part of the clip, as `#t=5` does, and is empty if the URL has none. */
  fragment: string;
}

export interface AddedSource {
  src: string;
  type: string;
  media: string | undefined;
}

export const tagOf = ({ text }: Page, element: Element): TagOffsets =>
  tagOffsetsOf(text, element, [...URL_ATTRIBUTES, 'type']);

export function clipUrlOf({ resolver, site }: Page, element: Element, name: UrlAttribute): ClipUrl | undefined {
  const written = attribute(element, name) ?? '';
  // The URL in a `<meta>` is read away from the page, so it has to stay absolute.
  const reference = (name === 'content' ? resolver.keepingOrigin() : resolver).resolve(written);
  const named = reference && site.videoIndex.find(reference.path);
  if (!named || !element.sourceCodeLocation) return undefined;
  const fragment = /#.*/s.exec(written.trim())?.[0] ?? '';
  return { ...named, element, name, sitePath: reference.path, urlStyle: reference.urlStyle, fragment };
}

export function sourceChildrenOf(video: Element): Element[] {
  return video.childNodes.filter(isElement).filter(({ tagName }) => tagName === 'source');
}

/** Returns the elements that a browser takes URLs from. It ignores the `<source>` children of a video with a `src`. */
export function urlHoldersOf(video: Element): Element[] {
  return attribute(video, 'src') === undefined ? sourceChildrenOf(video) : [video];
}

/** `path` is relative to the output folder. */
export function urlOf({ site }: Page, { urlStyle }: ClipUrl, path: string): string {
  return formatUrl(urlStyle, childOf(site.settings.outputPath, path));
}

/** Points a URL that names a source, such as `clip.MOV`, at the published file. A `type` has to follow it. */
export function repointing(page: Page, url: ClipUrl): Additions {
  const { element, name, variant, isAlias, fragment } = url;
  const isSource = element.tagName === 'source';
  const published = isAlias ? urlOf(page, url, variant.path) + fragment : undefined;
  const written = attribute(element, 'type');
  // The author's list of codecs describes the source, and no longer the file.
  const isOutdated = written === undefined || isAlias || /codecs/i.test(written);
  if (!isSource && isAlias && /^video\//i.test(written ?? ''))
    return { [name]: published, type: videoTypeOf(variant.path) };
  return { [name]: published, type: isSource && isOutdated && written !== variant.type ? variant.type : undefined };
}

export function sourcesFor(page: Page, url: ClipUrl, variants: VideoVariant[]): AddedSource[] {
  const media = url.element.tagName === 'source' ? attribute(url.element, 'media') : undefined;
  return variants.map(({ path, type }) => ({ src: urlOf(page, url, path) + url.fragment, type, media }));
}
