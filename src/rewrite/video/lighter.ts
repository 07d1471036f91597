// Decides which of the site's own clips get a lighter source before the author's.

import { encodePath } from '../../markup/url.js';
import { ANY_HOST, policyUrlOf } from '../../page/html/csp-sources.js';
import { attribute, type Element, offsetOf } from '../../page/html/dom.js';
import type { UrlStyle } from '../../page/html/urls.js';
import { ownFolderOf } from '../../page/site/variant-folders.js';
import type { ClipRequest } from '../assets/asset.js';
import type { Page } from '../page.js';
import type { SiteClip } from './site-clips.js';
import { fragmentOf, tagOf } from './sources.js';

/** A source to add, if its file turns out to be light enough. */
export interface LighterSource {
  request: ClipRequest;
  offset: number;
  urlStyle: UrlStyle;
  fragment: string;
  media: string | undefined;
  /** The video's own `src`, which has to become a source after the lighter one. */
  movedSrc: string | undefined;
}

export function allowsLighterSource({ policy, site }: Page, clipPath: string): boolean {
  const { base } = site.settings;
  const url = policyUrlOf(base, encodePath(ownFolderOf(clipPath)), base);
  // The author's clip loads, so where `base` names no host, one of the policy's hosts is the site's.
  return policy.allowsFileAt('media', { ...url, host: url.host ?? ANY_HOST });
}

/**
 * Sources with the same `media` are one clip in several formats. The first of them gets the lighter source, which has to
 * beat them all, as a browser may have played any.
 */
export function planLighterSources(page: Page, video: Element, clips: SiteClip[]): LighterSource[] {
  const mediaOf = ({ element }: SiteClip): string | undefined =>
    element === video ? undefined : attribute(element, 'media');
  return clips.flatMap((clip): LighterSource[] => {
    const { element, path, file, urlStyle } = clip;
    const media = mediaOf(clip);
    const formats = clips.filter((other) => mediaOf(other) === media);
    if (formats[0] !== clip || !page.site.catalog.takesLighterCopy(path)) return [];
    const src = attribute(element, 'src') ?? '';
    const request = { path, file, rivalBytes: Math.min(...formats.map(({ bytes }) => bytes)) };
    const offset = element === video ? tagOf(page, video).end : offsetOf(element);
    return [
      { request, offset, urlStyle, fragment: fragmentOf(src), media, movedSrc: element === video ? src : undefined },
    ];
  });
}
