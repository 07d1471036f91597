import { parse } from 'css-what';
import { type AtRule, type Container, type Declaration, list, type Root } from 'postcss';
import parseValue from 'postcss-value-parser';
import { isRepeated } from '../../css/backgrounds.js';
import { SelectorIndex } from '../../css/selector-index.js';
import { compileSelector, type Matcher, parseSelectors } from '../../css/selectors.js';
import { parseImport, unnest } from '../../css/sheet.js';
import { formatOfName, isWebFormat } from '../../formats.js';
import { imagesIn, mayNameImage } from './css-images.js';
import { matchesPhone } from './phone.js';
import { lineAt } from './srcset.js';

export interface Written {
  property: string;
  /** As written, comments and line breaks included. */
  value: string;
  isImportant: boolean;
  /** Where the value starts, counted from the start of its CSS. */
  line: number;
}

export interface PhoneRule {
  matches: Matcher;
  /** `before`, `after`, or '' for the element itself. */
  pseudo: string;
  isLayered: boolean;
  specificity: number;
  order: number;
  declarations: Written[];
}

/**
 * A stylesheet as the phone reads it when a page has just loaded. `Sheet` answers for every screen and state at once,
 * and keeps no URL.
 */
export interface PhoneSheet {
  rules: SelectorIndex<PhoneRule>;
  /** Only those rules that can make an element load an image. */
  painters: SelectorIndex<PhoneRule>;
  /** Every declaration with a URL, whether or not it applies. */
  named: Written[];
  imports: { url: string; applies: boolean }[];
}

/** The longhands that load an image, by each name that sets them. */
const IMAGE_PROPERTY = /^(?:-webkit-)?(background|mask|list-style|border-image|content)(?:-image|-source)?$/;
const STATE = /(?<!\\):(hover|active|visited|target|focus(-within|-visible)?)(?![\w-])/gi;

function toWritten({ prop, value, important, raws, source }: Declaration): Written {
  const [name, between] = [prop.toLowerCase(), raws.between ?? ''];
  return {
    property: prop.startsWith('--') ? prop : (IMAGE_PROPERTY.exec(name)?.[1] ?? name),
    value: raws.value?.raw ?? value,
    isImportant: Boolean(important),
    line: lineAt(between, between.length, source?.start?.line ?? 1),
  };
}

export const mayPaint = ({ property, value }: Written): boolean =>
  IMAGE_PROPERTY.test(property) && (mayNameImage(value) || value.includes('var('));

/** A block's own declarations that bear on downloads, without those that are meant for other browsers. */
export function writtenIn({ nodes = [] }: Container): Written[] {
  return nodes
    .filter((node) => node.type === 'decl')
    .filter(({ value, raws }) => !/(^|[\s,])-(moz|ms|o)-|\\[09]$/.test(value) && !/[*_]$/.test(raws.before ?? ''))
    .map(toWritten)
    .filter(({ property }) => /^(--|display$)/.test(property) || IMAGE_PROPERTY.test(property));
}

/** Compiles on first use. A selector that cannot be compiled matches nothing. */
function matcherFor(selector: string): Matcher {
  let matcher: Matcher | undefined;
  return (element) => {
    try {
      matcher ??= compileSelector(selector);
    } catch {
      matcher = () => false;
    }
    return matcher(element);
  };
}

function holdsOnPhone({ name, params }: AtRule): boolean {
  if (/^media$/i.test(name)) return matchesPhone(params);
  return /^supports$/i.test(name) ? !/^not\b/i.test(params) : /^(layer|container|scope)$/i.test(name);
}

function importOf({ params }: AtRule): PhoneSheet['imports'][number] {
  const [, ...rest] = parseValue(params).nodes;
  const media = parseValue.stringify(rest.filter(({ value }) => !/^(layer|supports)$/i.test(value)));
  return { url: parseImport(params, { media: [], layer: '' }).url, applies: matchesPhone(media) };
}

export function readPhoneSheet(root: Root): PhoneSheet {
  const sheet: PhoneSheet = { rules: new SelectorIndex(), painters: new SelectorIndex(), named: [], imports: [] };
  let order = 0;
  const add = (written: string, declarations: Written[], isLayered: boolean): void => {
    const [suffix = '', pseudo = ''] = /(?<!\\)::?(before|after)$/i.exec(written) ?? [];
    const own = suffix ? written.slice(0, -suffix.length).replace(/(^|[\s>+~])$/, '$1*') : written;
    const selector = own.replace(STATE, ':not(*)');
    const [parsed] = parseSelectors(selector) ?? [];
    const [tokens] = parsed && !parsed.isPseudoElement ? parse(selector) : [];
    if (!parsed || !tokens) return;
    const { specificity } = parsed;
    const matches = matcherFor(selector);
    const rule = { matches, pseudo: pseudo.toLowerCase(), isLayered, specificity, order: order++, declarations };
    sheet.rules.add(tokens, rule);
    if (declarations.some(mayPaint)) sheet.painters.add(tokens, rule);
  };
  const walk = (block: Container, selectors: string | undefined, isLayered: boolean): void => {
    const declarations = writtenIn(block);
    if (selectors !== undefined && declarations.length > 0)
      for (const selector of list.comma(selectors)) add(selector, declarations, isLayered);
    for (const node of block.nodes ?? []) {
      if (node.type === 'rule') walk(node, unnest(node.selector, selectors), isLayered);
      if (node.type !== 'atrule') continue;
      if (/^import$/i.test(node.name)) sheet.imports.push(importOf(node));
      else if (holdsOnPhone(node)) walk(node, selectors, isLayered || /^layer$/i.test(node.name));
    }
  };
  walk(root, undefined, false);
  root.walkDecls((declaration) => {
    // A HEIC or RAW is never published, and after a rewrite its URL only stands before that of its mirror.
    const isReplaced =
      isRepeated(declaration) &&
      imagesIn(declaration.value)
        .flat()
        .some(({ url }) => !isWebFormat(formatOfName(url.replace(/[?#].*/s, '')) ?? 'jpeg'));
    // `src` names a font, which may be an SVG file.
    if (!isReplaced && mayNameImage(declaration.value) && !/^src$/i.test(declaration.prop))
      sheet.named.push(toWritten(declaration));
  });
  return sheet;
}
