import { digest } from '../../files/digest.js';
import { type Edit, insertAt } from '../../files/text-edits.js';
import type { Reference } from '../../html/urls.js';
import { chooseCandidates, formatSrcset, type Offer, sourcesOf } from '../../markup/candidates.js';
import { addAttributes, BOX, formatAddedTag, MARKER, type TagOffsets } from '../../site/marker.js';
import type { Asset } from '../assets/asset.js';
import { fallbackFileFor } from '../assets/fallback-file.js';
import { type Change, type RewriteContext, variantUrls } from '../context.js';
import { formatPreload, type Preload } from '../preload.js';
import { renderGroup } from './art-direction.js';
import type { ImageDecision } from './decide.js';

/** The layout rules that a page's images turn out to need: declarations by box token. */
export interface RuleUse {
  declarations: Map<string, string>;
  hasSources: boolean;
  /** Whole rules. */
  backgrounds: string[];
}

export interface ImageTag {
  tag: TagOffsets;
  /** An author's `<link rel="preload">` for the same file. It has to offer the same candidates, or two files would load. */
  preload: TagOffsets | undefined;
  /** Preloads of our own, for the largest paint: where each goes, and for which screens. */
  ownPreloads: { offset: number; media: string | undefined }[];
  reference: Reference;
  asset: Asset;
  /** Whether void elements end in `/>`. */
  isXmlStyle: boolean;
}

function placeholderRule(site: RewriteContext, asset: Asset, kind: ImageDecision['placeholder']): [string, string][] {
  const placeholder = kind && (asset.placeholder ?? site.adoption.placeholderFor(asset));
  if (!placeholder) return [];
  const background = `background:${placeholder.color} ${kind === 'blur' ? `url(${placeholder.blur}) 0 0/100% 100% no-repeat ` : ''}content-box`;
  return [[`p${digest(background).slice(0, 8)}`, background]];
}

/** One format only, the one that the `<picture>` offers first. */
function preloadOf({ sources: [best], fallback }: Offer, urlOf: (path: string) => string, sizes: string): Preload {
  return { format: best?.format, imagesrcset: formatSrcset(best?.candidates ?? fallback, urlOf), imagesizes: sizes };
}

export function changeImage(site: RewriteContext, image: ImageTag, decision: ImageDecision, rules: RuleUse): Change {
  const { tag, preload, ownPreloads, reference, asset, isXmlStyle } = image;
  const { additions, need, sizes, groups } = decision;
  const standIn = fallbackFileFor(site, asset);
  const render = (): Edit[] => {
    const original = standIn.get();
    if (!original) return [];
    const urlOf = variantUrls(site, reference, asset);
    const offer =
      need && chooseCandidates(original, site.adoption.variantsFor(need), need.formats, need.widths.at(-1) ?? 0);
    const src = original.path === reference.path ? undefined : urlOf(original.path);
    const srcset = offer?.fallback.length ? formatSrcset(offer.fallback, urlOf) : undefined;
    const box = new Map([...decision.box, ...placeholderRule(site, asset, decision.placeholder)]);
    for (const [token, declarations] of box) rules.declarations.set(token, declarations);
    const edits = addAttributes(tag, {
      src,
      ...additions,
      srcset,
      sizes: srcset && !sizes?.isOwn ? sizes?.text : undefined,
      [BOX]: [...box.keys()].join(' ') || undefined,
    });
    if (preload)
      edits.push(...addAttributes(preload, { href: src, imagesrcset: srcset, imagesizes: srcset && sizes?.text }));
    else if (offer && srcset && sizes && groups.length === 0) {
      for (const { offset, media } of ownPreloads)
        edits.push(insertAt(offset, formatPreload({ ...preloadOf(offer, urlOf, sizes.text), media }, isXmlStyle)));
    }

    let wrapped = '';
    for (const group of groups) {
      const text = renderGroup(site, group, isXmlStyle);
      if (group.offset === undefined) wrapped += text;
      else edits.push(insertAt(group.offset, text));
    }
    for (const source of offer && sizes ? sourcesOf(offer, urlOf, sizes.text) : [])
      wrapped += formatAddedTag('source', source, isXmlStyle);
    rules.hasSources ||= wrapped !== '' || groups.length > 0;
    return wrapped
      ? [insertAt(tag.start, `<picture ${MARKER}="">${wrapped}`), ...edits, insertAt(tag.end, '</picture>')]
      : edits;
  };
  const waits = [...(need ? [need] : []), ...groups.map((group) => group.need)].map((one) => site.adoption.order(one));
  return {
    isWaiting: waits.includes(true) || standIn.isWaiting || groups.some((group) => group.standIn.isWaiting),
    render,
  };
}
