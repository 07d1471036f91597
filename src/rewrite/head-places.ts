// Decides whether a page gets the layout rules, the guard and the navigation script, and where and in which form.
import { guardScript, navigationScript } from '../guard/guard-script.js';
import { hashSourceOf, type PagePolicy } from '../html/csp.js';
import { policyUrlOf } from '../html/csp-sources.js';
import { childrenOf, isFragment } from '../html/document.js';
import { attribute, type Document } from '../html/dom.js';
import type { ReactHead } from '../site/frameworks.js';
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
  /** This is undefined if the page gets no navigation script. */
  navigationPlace: HeadPlace | undefined;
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
  /** A router renders the next page in the browser. */
  hasRouter: boolean;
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

/** The script is the same on every page and is not needed at once, so it goes in a file where that is allowed. */
function placeNavigation(
  site: SiteFacts,
  { policy, hasRouter }: HeadFacts,
  { offset }: HeadPlace,
): HeadPlace | undefined {
  const { html, base } = site.settings;
  const folder = policyUrlOf(base, ADOPTED_FOLDER, base);
  if (!hasRouter || html.hydrated === false || !policy.allowsFileAt('fetch', folder)) return undefined;
  if (html.styles !== 'inline' && policy.allowsScriptAt(folder)) return { offset, isLinked: true };
  return policy.allowsInlineScript(navigationScript()) ? { offset, isLinked: false } : undefined;
}

/** AMP allows no script but its own, and a page that is excluded whole stays as it is. */
function isClosedToScripts({ isExcluded }: SiteFacts, { elements: [root] }: Document): boolean {
  if (!root) return true;
  const isAmp = attribute(root, 'amp') !== undefined || attribute(root, '⚡') !== undefined;
  return isAmp || [root, ...childrenOf(root).slice(1)].some((element) => isExcluded(element));
}

export function findHeadPlaces(site: SiteFacts, facts: HeadFacts): HeadPlaces {
  const none = {
    rulesPlace: undefined,
    guardPlace: undefined,
    navigationPlace: undefined,
    guardFix: undefined,
    takesConstantRules: false,
  };
  if (isFragment(facts.document)) return none;
  const rulesPlace = placeRules(site, facts);
  const { guard } = site.settings.html;
  const isDynamic = (facts.hasScripts || guard === true) && !isClosedToScripts(site, facts.document);
  if (!isDynamic) return { ...none, rulesPlace };
  const { guardPlace, guardFix } = guard === false ? none : placeGuard(site, facts);
  const navigationPlace = guardPlace && placeNavigation(site, facts, guardPlace);
  return { rulesPlace, guardPlace, navigationPlace, guardFix, takesConstantRules: true };
}
