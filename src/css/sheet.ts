import { type AtRule, type Container, list, type Root } from 'postcss';
import parseValue from 'postcss-value-parser';
import { unescapeCss } from './backgrounds.js';
import { type Declared, declarationsOf } from './declarations.js';
import { IN_STATE, type Media, parseMedia, UNCERTAIN } from './media.js';
import { SelectorIndex } from './selector-index.js';
import { lazyMatcher, type Matcher, parseSelectors, subjectMatcher } from './selectors.js';
import { SensitiveSelectors } from './sensitive-selectors.js';

/** The conditions and the cascade layer that something stands in. */
export interface Scope {
  media: Media[];
  /** Dotted; '' outside all layers. */
  layer: string;
}

export interface StyleRule extends Scope {
  matches: Matcher;
  fitsSubject: Matcher;
  specificity: number;
  order: number;
  declarations: Declared[];
}

export interface Import extends Scope {
  url: string;
}

/** A stylesheet, reduced to what decides how an image can be changed. Made once, however many pages use it. */
export interface Sheet {
  rules: SelectorIndex<StyleRule>;
  sensitive: SensitiveSelectors;
  /** Layer names and imports, in the order that fixes the layers' precedence. */
  prelude: (string | Import)[];
  /** Every value that each custom property is given anywhere. */
  variables: Map<string, Set<string>>;
}

export const joinLayers = (outer: string, inner: string): string =>
  outer && inner ? `${outer}.${inner}` : outer || inner;
let anonymousLayers = 0;

/** Spells out `&`, or the descendant combinator that a nested selector without it implies. */
export function unnest(selector: string, parent: string | undefined): string {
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

export function parseImport(params: string, scope: Scope): Import {
  const [target, ...rest] = parseValue(params).nodes.filter(({ type }) => type !== 'comment');
  const url = unescapeCss((target?.type === 'function' ? target.nodes[0] : target)?.value ?? '');
  const layer = rest.find(({ value }) => value === 'layer');
  const conditions = parseValue.stringify(rest.filter((node) => node !== layer)).trim();
  const name = layer?.type === 'function' ? parseValue.stringify(layer.nodes) : layer && `#${anonymousLayers++}`;
  return { url, layer: joinLayers(scope.layer, name ?? ''), media: conditions ? [parseMedia(conditions)] : [] };
}

export function readSheet(root: Root): Sheet {
  const sheet: Sheet = {
    rules: new SelectorIndex(),
    sensitive: new SensitiveSelectors(),
    prelude: [],
    variables: new Map(),
  };
  const onVariable = (name: string, value: string): void =>
    void sheet.variables.set(name, (sheet.variables.get(name) ?? new Set<string>()).add(value));
  let order = 0;

  const addRule = (selector: string, block: Container, scope: Scope): void => {
    if (!block.nodes?.some(({ type }) => type === 'decl')) return;
    const declarations = declarationsOf(block, onVariable);
    // Browsers drop a rule whose selector they cannot parse either.
    for (const { tokens, specificity, isStateful, isInteractive, isPseudoElement } of parseSelectors(selector) ?? []) {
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

  const enter = ({ name, params, nodes }: AtRule, scope: Scope): Scope | undefined => {
    const kind = name.toLowerCase();
    if (kind === 'import') sheet.prelude.push(parseImport(params, scope));
    if (kind === 'layer') {
      const layers = (params ? list.comma(params) : [`#${anonymousLayers++}`]).map((layer) =>
        joinLayers(scope.layer, layer),
      );
      sheet.prelude.push(...layers);
      return nodes && { ...scope, layer: layers[0] as string };
    }
    if (!nodes || /keyframes|^(font-|page|property|counter-style|view-transition|position-try)/.test(kind))
      return undefined;
    return { ...scope, media: [...scope.media, kind === 'media' ? parseMedia(params) : UNCERTAIN] };
  };

  const walk = (block: Container, parent: string | undefined, scope: Scope): void => {
    if (parent !== undefined) addRule(parent, block, scope);
    for (const node of block.nodes ?? []) {
      if (node.type === 'rule') walk(node, unnest(node.selector, parent), scope);
      if (node.type !== 'atrule') continue;
      const inner = enter(node, scope);
      const scopeRoot = node.name === 'scope' ? (/^\((.*?)\)(\s+to\b|$)/s.exec(node.params)?.[1] ?? '*') : undefined;
      if (inner) walk(node, scopeRoot ? unnest(scopeRoot, parent) : parent, inner);
    }
  };
  walk(root, undefined, { media: [], layer: '' });
  return sheet;
}
