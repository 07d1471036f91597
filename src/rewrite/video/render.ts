import { type Edit, insertAt } from '../../base/files/text-edits.js';
import { addAttributes, formatAddedTag } from '../../page/site/marker.js';
import type { SiteVariants } from '../assets/site-variants.js';
import type { LayoutRules } from '../layout-rules.js';
import { linkAdditions } from '../links.js';
import type { LighterSource } from './lighter.js';
import type { VideoPlan } from './plan.js';
import type { AddedSources } from './sources.js';

function lighterSourcesOf(planned: LighterSource, variants: SiteVariants): AddedSources[] {
  const { request, urlStyle, fragment, media, movedSrc, offset } = planned;
  const copy = variants.lighterSourceFor(request, urlStyle);
  if (!copy) return [];
  const original = movedSrc === undefined ? [] : [{ src: movedSrc }];
  const list = [{ src: copy.src + fragment, type: copy.type, media }, ...original];
  return [{ offset, list, replacesSrc: movedSrc !== undefined }];
}

/** Returns the edits for one tag, and adds the rules that its box needs to `rules`. */
export function renderVideoPlan(plan: VideoPlan, variants: SiteVariants, rules: LayoutRules, isXml: boolean): Edit[] {
  const { tag, additions, sources = [], lighter = [], boxRules = [], posterLink } = plan;
  for (const [token, declarations] of boxRules) rules.boxRules.set(token, declarations);
  const offsets = { ...tag, replaceable: { ...tag.replaceable, ...posterLink?.tag.replaceable } };
  const poster = posterLink && linkAdditions(posterLink, variants);
  const added = [...sources, ...lighter.flatMap((source) => lighterSourcesOf(source, variants))];
  const disabled = added.some(({ replacesSrc }) => replacesSrc) ? 'src' : undefined;
  const insertions = added.map(({ offset, list }) =>
    insertAt(offset, list.map((source) => formatAddedTag('source', { ...source }, isXml)).join('')),
  );
  return [...addAttributes(offsets, { ...additions, ...poster }, disabled), ...insertions];
}
