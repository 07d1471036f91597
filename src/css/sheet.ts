// Reads a parsed stylesheet into rules, each with its conditions and its layer.

import { type AtRule, type Container, list, type Root } from 'postcss';
import parseValue, { type Node } from 'postcss-value-parser';
import { unescapeCss } from './backgrounds.js';
import { type Declared, declarationsOf } from './declarations.js';
import { ImageRules } from './image-rules.js';
import { IN_STATE, LIKELY, type Media, parseMedia, parseSupports, type Scope, UNCERTAIN } from './media.js';
import { joinLayers } from './precedence.js';
import { SelectorIndex } from './selector-index.js';
import { lazyMatcher, type Matcher, parseSelectors, subjectMatcher } from './selectors.js';
import { SensitiveSelectors } from './sensitive-selectors.js';

/** One selector with its declarations that bear on layout. */
export interface StyleRule extends Scope {
  /** This matches every element that the selector can match, in any state of the page. */
  matches: Matcher;
  /** This tests only the tag, id and classes of the selector's last compound. */
  fitsSubject: Matcher;
  specificity: number;
  order: number;
  declarations: Declared[];
}

export interface Import extends Scope {
  kind: 'import';
  url: string;
}

export interface LayerMention extends Scope {
  kind: 'layer';
}

/** A stylesheet, reduced to what bears on images. It is read once, however many pages use it. */
export interface Sheet {
  rules: SelectorIndex<StyleRule>;
  sensitive: SensitiveSelectors;
  /** The layer names and imports are in source order, which fixes the precedence of the layers. */
  prelude: (LayerMention | Import)[];
  /** Each custom property has every value here that any rule gives it. */
  variables: Map<string, Set<string>>;
  /** The rules with their URLs and lines are kept only on request, as `rewrite` has no use for them. */
  images: ImageRules | undefined;
}

/** A stylesheet at the place where a page or another stylesheet brings it in. */
export interface SheetUse extends Scope {
  sheet: Sheet;
  /** This keeps the sheet's anonymous layers apart from those of another use of the same sheet. */
  anonymousPrefix: string;
}

/** These at-rules hold descriptors or keyframes, and no style rules. */
const WITHOUT_STYLE_RULES = /keyframes|^(font-|page|property|counter-style|view-transition|position-try)/;

let anonymousLayers = 0;

/** An anonymous layer gets a name that no author can write. */
const nameAnonymousLayer = (): string => `#${anonymousLayers++}`;

/** The full name in the page of a layer that a stylesheet names. */
export function layerInPage({ layer, anonymousPrefix }: SheetUse, inner: string): string {
  return joinLayers(layer, anonymousPrefix ? inner.replaceAll('#', `#${anonymousPrefix}`) : inner);
}

/** Spells out `&`, or the descendant combinator that a nested selector without it implies. */
function unnest(selector: string, parent: string | undefined): string {
  const parents = parent === undefined ? [':root'] : list.comma(parent);
  const resolve = (part: string): string => {
    let isExplicit = false;
    const resolved = part.replace(/\\.|"[^"]*"|'[^']*'|&|:scope\b/g, (token, offset) => {
      if (token !== '&' && token !== ':scope') return token;
      isExplicit = true;
      return offset === 0 && parents.length === 1 && !/^&\w/.test(part)
        ? (parents[0] as string)
        : `:is(${parents.join()})`;
    });
    return isExplicit || parent === undefined ? resolved : resolve(`& ${part}`);
  };
  return /&|:scope/.test(selector) || parent !== undefined ? list.comma(selector).map(resolve).join() : selector;
}

function parseImport(params: string, scope: Scope): Import {
  const [target, ...rest] = parseValue(params).nodes.filter(({ type }) => type !== 'comment');
  const url = unescapeCss((target?.type === 'function' ? target.nodes[0] : target)?.value ?? '');
  const layer = rest.find(({ value }) => value === 'layer');
  let name = '';
  if (layer) name = layer.type === 'function' ? parseValue.stringify(layer.nodes) : nameAnonymousLayer();
  const media = parseImportConditions(rest.filter((node) => node !== layer));
  return { kind: 'import', url, layer: joinLayers(scope.layer, name), media };
}

/** An import can have a `supports()` before its media queries. */
function parseImportConditions(nodes: Node[]): Media[] {
  const text = parseValue.stringify(nodes).trim();
  if (!text) return [];
  const whole = parseMedia(text);
  const supports = nodes.find(({ value }) => /^supports$/i.test(value));
  if (supports?.type !== 'function') return [whole];
  const parts = [
    parseSupports(parseValue.stringify(supports.nodes)),
    parseMedia(parseValue.stringify(nodes.filter((node) => node !== supports))),
  ];
  return [{ ...whole, matches: (device) => parts.every((part) => part.matches(device)) }];
}

function conditionOf(atRuleName: string, params: string): Media {
  if (atRuleName === 'media') return parseMedia(params);
  if (atRuleName === 'supports') return parseSupports(params);
  return atRuleName === 'container' || atRuleName === 'scope' ? LIKELY : UNCERTAIN;
}

/** With `keepsImages`, the sheet also keeps the URLs of its images and their lines. */
export function readSheet(root: Root, { keepsImages = false } = {}): Sheet {
  const sheet: Sheet = {
    rules: new SelectorIndex(),
    sensitive: new SensitiveSelectors(),
    prelude: [],
    variables: new Map(),
    images: keepsImages ? new ImageRules(root) : undefined,
  };
  const onVariable = (name: string, value: string): void => {
    const values = sheet.variables.get(name) ?? new Set<string>();
    sheet.variables.set(name, values.add(value));
  };
  let order = 0;

  const addRule = (selector: string, block: Container, scope: Scope): void => {
    if (!block.nodes?.some(({ type }) => type === 'decl')) return;
    sheet.images?.add(selector, block, scope);
    const declarations = declarationsOf(block, onVariable);
    // A rule whose selector cannot be parsed is dropped, as it is in browsers.
    const selectors = parseSelectors(selector) ?? [];
    for (const { tokens, specificity, isStateful, isInteractive, isPseudoElement } of selectors) {
      sheet.sensitive.add(tokens, selector);
      if (declarations.length === 0 || isPseudoElement) continue;
      const media = isStateful ? [...scope.media, isInteractive ? IN_STATE : UNCERTAIN] : scope.media;
      sheet.rules.add(tokens, {
        layer: scope.layer,
        media,
        matches: lazyMatcher(tokens),
        fitsSubject: subjectMatcher(tokens),
        specificity,
        order: order++,
        declarations,
      });
    }
  };

  /** Notes an at-rule's imports and layers. It returns the scope of the style rules inside, if it can have any. */
  const enter = ({ name, params, nodes }: AtRule, scope: Scope): Scope | undefined => {
    const kind = name.toLowerCase();
    if (kind === 'import') sheet.prelude.push(parseImport(params, scope));
    if (kind === 'layer') {
      const names = params ? list.comma(params) : [nameAnonymousLayer()];
      const scopes = names.map((layer) => ({ media: scope.media, layer: joinLayers(scope.layer, layer) }));
      for (const mentioned of scopes) sheet.prelude.push({ kind: 'layer', ...mentioned });
      return nodes && scopes[0];
    }
    if (!nodes || WITHOUT_STYLE_RULES.test(kind)) return undefined;
    return { ...scope, media: [...scope.media, conditionOf(kind, params)] };
  };

  const walk = (block: Container, parent: string | undefined, scope: Scope): void => {
    if (parent !== undefined) addRule(parent, block, scope);
    for (const node of block.nodes ?? []) {
      if (node.type === 'rule') walk(node, unnest(node.selector, parent), scope);
      if (node.type !== 'atrule') continue;
      const inner = enter(node, scope);
      // The rules in `@scope (root)` are read as if they were nested in a rule for that root.
      const scopeRoot = node.name === 'scope' ? (/^\((.*?)\)(\s+to\b|$)/s.exec(node.params)?.[1] ?? '*') : undefined;
      if (inner) walk(node, scopeRoot ? unnest(scopeRoot, parent) : parent, inner);
    }
  };
  walk(root, undefined, { media: [], layer: '' });
  return sheet;
}
