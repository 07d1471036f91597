// Decides whether a page gets the layout rules and the guard, and where and in which form.
import { guardScript } from '../guard/guard-script.js';
import { hashSourceOf, type PagePolicy } from '../html/csp.js';
import { policyUrlOf } from '../html/csp-sources.js';
import { childrenOf, isFragment } from '../html/document.js';
import { attribute, type Document } from '../html/dom.js';
import type { ReactHead } from '../site/react.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import type { SiteFacts } from './context.js';
import { findHeadEnd, findRulesOffset } from './head-offsets.js';

/** Where an element that imgpipe adds to the head goes. */
export interface HeadPlace {
  offset: number;
  /** Its text goes in a file of its own, and not in the page. */
  isLinked: boolean;
}

export interface RulesPlace extends HeadPlace {
  /** The element comes before those that React hydrates, and needs the attribute that makes React pass over it. */
  precedesReact: boolean;
}

export interface HeadPlaces {
  /** This is undefined if the page cannot take layout rules. */
  rulesPlace: RulesPlace | undefined;
  /** This is undefined if the page gets no guard. */
  guardPlace: HeadPlace | undefined;
  /** The page should have had the guard, and a policy forbids it. This says what to change. */
  guardFix: string | undefined;
  /** A script may bring in images from other pages, so the page gets the rules that never vary, whether it uses them or not. */
  takesConstantRules: boolean;
}

export interface HeadFacts {
  document: Document;
  policy: PagePolicy;
  hasScripts: boolean;
  hasLayers: boolean;
  react: ReactHead | undefined;
}

function placeRules({ settings: { html, base } }: SiteFacts, facts: HeadFacts): RulesPlace | undefined {
  const { document, policy, hasLayers, react } = facts;
  const isLinked = html.styles === 'file' || (html.styles === 'auto' && !policy.allowsInline('style'));
  if (isLinked && !policy.allowsFileAt('style', policyUrlOf(base, ADOPTED_FOLDER, base))) return undefined;
  // After the author's layers, imgpipe's would beat them.
  if (react === 'strict' && hasLayers) return undefined;
  const offset = react === 'strict' ? findHeadEnd(document) : findRulesOffset(document, hasLayers);
  return offset === undefined ? undefined : { offset, isLinked, precedesReact: react === 'tolerant' };
}

function placeGuard(
  site: SiteFacts,
  { document, policy, react }: HeadFacts,
): Pick<HeadPlaces, 'guardPlace' | 'guardFix'> {
  const { html, base } = site.settings;
  const canInline = html.styles !== 'file' && policy.allowsInlineScript(guardScript());
  const canLink = html.styles !== 'inline' && policy.allowsScriptAt(policyUrlOf(base, ADOPTED_FOLDER, base));
  if (!canInline && !canLink) {
    const source = html.styles === 'file' ? "'self'" : hashSourceOf(guardScript());
    return { guardPlace: undefined, guardFix: `Add ${source} to its script-src` };
  }
  // Before the first stylesheet, a script does not have to wait for it. React would take it for a script of its own there.
  const offset = react ? findHeadEnd(document) : findRulesOffset(document, false);
  return { guardPlace: offset === undefined ? undefined : { offset, isLinked: !canInline }, guardFix: undefined };
}

/** AMP allows no script but its own, and a page that is excluded whole stays as it is. */
function isClosedToScripts({ isExcluded }: SiteFacts, { elements: [root] }: Document): boolean {
  if (!root) return true;
  const isAmp = attribute(root, 'amp') !== undefined || attribute(root, '⚡') !== undefined;
  return isAmp || [root, ...childrenOf(root).slice(1)].some((element) => isExcluded(element));
}

export function findHeadPlaces(site: SiteFacts, facts: HeadFacts): HeadPlaces {
  const none = { rulesPlace: undefined, guardPlace: undefined, guardFix: undefined, takesConstantRules: false };
  if (isFragment(facts.document)) return none;
  const rulesPlace = placeRules(site, facts);
  const { guard } = site.settings.html;
  const isDynamic = (facts.hasScripts || guard === true) && !isClosedToScripts(site, facts.document);
  if (!isDynamic) return { ...none, rulesPlace };
  return { ...none, rulesPlace, takesConstantRules: true, ...(guard === false ? {} : placeGuard(site, facts)) };
}
