// Finds the videos that a page names and the site lacks.
import type { Diagnostic } from '../../diagnostic.js';
import { attribute, type Element, parentOf } from '../../html/dom.js';
import { describeMissing, suggestFix } from '../../site/missing-url.js';
import type { SiteFiles } from '../../site/web-root.js';
import { CLIP_EXTENSIONS, isVideoName } from '../../video-formats.js';
import type { CheckedPage } from '../downloads/checked-page.js';
import type { Originals } from '../downloads/originals.js';

const UNPUBLISHED_FIX =
  'That clip is in source. Set video: true in the config and run `imgpipe rewrite`, which publishes it or says why not.';

function isVideoOrItsSource(element: Element): boolean {
  return element.tagName === 'video' || (element.tagName === 'source' && parentOf(element)?.tagName === 'video');
}

/** These are warnings, because large clips are often uploaded apart from the site. */
export function findMissingVideos(page: CheckedPage, files: SiteFiles, originals: Originals): Diagnostic[] {
  return page.document.elements.filter(isVideoOrItsSource).flatMap((element): Diagnostic[] => {
    const path = page.resolver.resolve(attribute(element, 'src') ?? '')?.path;
    if (!path || !isVideoName(path)) return [];
    const lookup = files.lookUp(path);
    if (lookup.status !== 'missing') return [];
    const fix = originals.hasClipFor(path)
      ? UNPUBLISHED_FIX
      : suggestFix(files, path, lookup.nearMatch, CLIP_EXTENSIONS);
    const message = describeMissing(path, fix);
    return [
      { level: 'warn', code: 'missing-video', ...page.place, line: element.sourceCodeLocation?.startLine, message },
    ];
  });
}
