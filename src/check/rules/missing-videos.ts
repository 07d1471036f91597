// Finds the videos that a page names and the site lacks.
import type { Diagnostic } from '../../base/diagnostic.js';
import { CLIP_EXTENSIONS, clipStemOf, isVideoName } from '../../base/video-formats.js';
import { attribute, type Element, parentOf, textOf } from '../../page/html/dom.js';
import { describeMissing, suggestFix } from '../../page/site/missing-url.js';
import type { SiteFiles } from '../../page/site/web-root.js';
import type { CheckedPage } from '../downloads/checked-page.js';
import type { OriginalIndex } from '../downloads/originals.js';

const UNPUBLISHED_FIX =
  'That clip is in source. Set video: true in the config and run `imgpipe rewrite`, which publishes it or says why not.';

/** imgpipe neither reads nor writes these formats, but older pages offer them as a fallback. */
const UNREAD_VIDEO_NAME = /\.(ogv|ogg|3gp|flv|wmv|mpe?g)$/i;
const URL_ATTRIBUTE = /^(src|href|content|value|data|data-(?!imgpipe-).+)$/;
const CONTENT_URL = /"contentUrl"\s*:\s*"([^"]*)"/g;

function isVideoOrItsSource(element: Element): boolean {
  return element.tagName === 'video' || (element.tagName === 'source' && parentOf(element)?.tagName === 'video');
}

/** Returns the texts of an element that may be a clip's URL: its attributes, and the strings of its JSON-LD. */
function otherUrlsOf(element: Element): string[] {
  const values = element.attrs.filter(({ name }) => URL_ATTRIBUTE.test(name)).map(({ value }) => value);
  const isData = element.tagName === 'script' && attribute(element, 'type') === 'application/ld+json';
  const strings = isData ? [...textOf(element).matchAll(CONTENT_URL)].map(([, url = '']) => url) : [];
  // JSON may escape a slash.
  return [...values, ...strings.map((url) => url.replaceAll('\\/', '/'))].filter((url) =>
    isVideoName(url.replace(/[?#].*/s, '')),
  );
}

/** A missing video is only a warning, because large clips are often uploaded apart from the site. */
export function findMissingVideos(page: CheckedPage, files: SiteFiles, originals: OriginalIndex): Diagnostic[] {
  const whyMissing = (url: string, isPlayed: boolean): string | undefined => {
    const path = page.resolver.resolve(url)?.path;
    if (!path || !(isVideoName(path) || UNREAD_VIDEO_NAME.test(path))) return undefined;
    const lookup = files.lookUp(path);
    if (lookup.status !== 'missing') return undefined;
    if (isVideoName(path) && originals.hasClipFor(path)) {
      const published = `${clipStemOf(path)}.mp4`;
      const isPublished = files.lookUp(published).status === 'found';
      return describeMissing(
        path,
        isPublished ? `That clip is published as ${published}. Name that file.` : UNPUBLISHED_FIX,
      );
    }
    // Outside a <video>, a text that ends like a file's name need not be a URL.
    return isPlayed ? describeMissing(path, suggestFix(files, path, lookup.nearMatch, CLIP_EXTENSIONS)) : undefined;
  };
  return page.document.elements.flatMap((element) => {
    const isPlayed = isVideoOrItsSource(element);
    const urls = isPlayed ? [attribute(element, 'src') ?? ''] : otherUrlsOf(element);
    const place = { ...page.place, line: element.sourceCodeLocation?.startLine };
    return urls
      .flatMap((url) => whyMissing(url, isPlayed) ?? [])
      .map((message): Diagnostic => ({ level: 'warn', code: 'missing-video', ...place, message }));
  });
}
