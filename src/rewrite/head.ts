import { insertAt } from '../files/text-edits.js';
import { childrenOf, viewportTagOf } from '../html/document.js';
import { attribute, type Document, type Element, hasRel } from '../html/dom.js';
import { formatAddedTag, MARKER } from '../site/marker.js';
import { generatedName } from '../site/stylesheet-names.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import type { Change } from './context.js';
import { layoutRules } from './img/box-rules.js';
import type { RuleUse } from './img/render.js';
import type { Stylesheets } from './stylesheets.js';

/** Before the first stylesheet, so that the layer is declared first, but never before the encoding or the base. */
export function findRulesOffset({ elements }: Document, hasLayers: boolean): number | undefined {
  const [head, body] = childrenOf(elements[0]);
  const children = childrenOf(head);
  const mustLead = children.findLastIndex(
    (child) =>
      child.tagName === 'base' ||
      attribute(child, 'charset') !== undefined ||
      /^content-type$/i.test(attribute(child, 'http-equiv') ?? ''),
  );
  const mayHoldCss = (child: Element): boolean =>
    /^(style|noscript|template)$/.test(child.tagName) ||
    hasRel(child, 'stylesheet') ||
    attribute(child, 'as') === 'style';
  // Behind a stylesheet, the layer would come after the author's layers and beat them.
  if (hasLayers && children.slice(0, mustLead + 1).some(mayHoldCss)) return undefined;
  const first = children.slice(mustLead + 1).find(mayHoldCss);
  if (first) return first.sourceCodeLocation?.startOffset;
  const last = children.at(-1)?.sourceCodeLocation?.endOffset ?? head?.sourceCodeLocation?.startTag?.endOffset;
  if (last !== undefined) return last;
  const starts = [body, ...(body?.childNodes ?? []), ...elements.slice(2)].flatMap(
    (node) => node?.sourceCodeLocation?.startOffset ?? [],
  );
  return starts.length > 0 ? starts.reduce((least, start) => Math.min(least, start)) : undefined;
}

/** A preload is read at once, so it has to follow the viewport that its sizes refer to. */
export function findPreloadOffset(document: Document, rulesOffset: number): number {
  return Math.max(rulesOffset, viewportTagOf(document)?.sourceCodeLocation?.endOffset ?? 0);
}

/** Renders after the page's images, which fill in `rules`. With `link`, the rules go in a file. */
export function changeHead(
  offset: number,
  rules: RuleUse,
  link?: { stylesheets: Stylesheets; urlOf: (path: string) => string; isXml: boolean },
): Change {
  return {
    isWaiting: false,
    render: () => {
      if (rules.declarations.size + rules.backgrounds.length === 0 && !rules.hasSources) return [];
      const css = layoutRules(rules.declarations, rules.hasSources, rules.backgrounds);
      if (!link) return [insertAt(offset, `<style ${MARKER}="">${css}</style>`)];
      const bytes = Buffer.from(`${css}\n`);
      const path = generatedName(`${ADOPTED_FOLDER}/`, bytes);
      if (!link.stylesheets.generate(path, bytes)) throw new Error(`${path} is needed and could not be written`);
      return [insertAt(offset, formatAddedTag('link', { rel: 'stylesheet', href: link.urlOf(path) }, link.isXml))];
    },
  };
}
