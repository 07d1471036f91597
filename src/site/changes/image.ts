import { chooseCandidates, formatSrcset } from '../../markup/candidates.js';
import { escapeAttribute } from '../../markup/url.js';
import type { Change, Site } from '../context.js';
import { addAttributes, BOX, MARKER, type TagSite } from '../html/marker.js';
import type { Asset } from '../images/asset.js';
import { type Edit, insertAt } from '../text/edits.js';
import type { Reference } from '../urls.js';
import type { ImageDecision } from './image-decision.js';
import { standInFor } from './stand-in.js';

/** The layout rules that a page's images turn out to need. */
export interface RuleUse {
  tokens: Set<string>;
  hasWrapper: boolean;
}

export interface ImageTag {
  tag: TagSite;
  /** A `<link rel="preload">` for the same file. It has to offer the same candidates, or two files would load. */
  preload: TagSite | undefined;
  reference: Reference;
  asset: Asset;
  /** Whether void elements end in `/>`. */
  isXmlStyle: boolean;
}

const toAscii = (text: string): string => text.replace(/[^\0-~]/gu, (character) => `&#${character.codePointAt(0)};`);

export function changeImage(site: Site, image: ImageTag, decision: ImageDecision, rules: RuleUse): Change {
  const { tag, preload, reference, asset, isXmlStyle } = image;
  const { additions, tokens, need, sizes } = decision;
  const standIn = standInFor(site, asset);
  const render = (): Edit[] => {
    const original = standIn.get();
    if (!original) return [];
    const offer =
      need && chooseCandidates(original, site.adoption.variantsFor(need), need.formats, need.widths.at(-1) ?? 0);
    const src = original.path === reference.path ? undefined : reference.urlOf(original.path);
    const srcset = offer?.fallback.length ? formatSrcset(offer.fallback, reference.urlOf) : undefined;
    const edits = addAttributes(tag, {
      src,
      ...additions,
      srcset,
      sizes: srcset && !sizes?.isOwn ? sizes?.text : undefined,
      [BOX]: tokens.join(' ') || undefined,
    });
    for (const token of tokens) rules.tokens.add(token);
    if (preload)
      edits.push(
        ...addAttributes(preload, {
          href: src,
          imagesrcset: srcset,
          imagesizes: srcset && sizes?.text.replace(/[^\0-~]/g, ''),
        }),
      );
    if (!offer?.sources.length) return edits;

    rules.hasWrapper = true;
    const sources = offer.sources.map(({ format, candidates }) => {
      const values = `srcset="${escapeAttribute(formatSrcset(candidates, reference.urlOf))}" sizes="${toAscii(escapeAttribute(sizes?.text ?? ''))}"`;
      return `<source type="image/${format}" ${values} ${MARKER}=""${isXmlStyle ? '/' : ''}>`;
    });
    return [
      insertAt(tag.start, `<picture ${MARKER}="">${sources.join('')}`),
      ...edits,
      insertAt(tag.end, '</picture>'),
    ];
  };
  return { isWaiting: Boolean(need && site.adoption.order(need)) || standIn.isWaiting, render };
}
