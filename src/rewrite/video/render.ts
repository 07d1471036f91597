import { type Edit, insertAt } from '../../base/files/text-edits.js';
import { addAttributes, formatAddedTag } from '../../page/site/marker.js';
import type { SiteVariants } from '../assets/site-variants.js';
import type { LayoutRules } from '../layout-rules.js';
import { linkAdditions } from '../links.js';
import type { VideoPlan } from './plan.js';

/** Returns the edits for one tag, and adds the rules that its box needs to `rules`. */
export function renderVideoPlan(plan: VideoPlan, variants: SiteVariants, rules: LayoutRules, isXml: boolean): Edit[] {
  const { tag, additions, disablesSrc, sources, boxRules = [], posterLink } = plan;
  for (const [token, declarations] of boxRules) rules.boxRules.set(token, declarations);
  const offsets = { ...tag, replaceable: { ...tag.replaceable, ...posterLink?.tag.replaceable } };
  const poster = posterLink && linkAdditions(posterLink, variants);
  const edits = addAttributes(offsets, { ...additions, ...poster }, disablesSrc ? 'src' : undefined);
  if (!sources?.list.length) return edits;
  const tags = sources.list.map((source) => formatAddedTag('source', { ...source }, isXml));
  return [...edits, insertAt(sources.offset, tags.join(''))];
}
