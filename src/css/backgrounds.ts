// Parses CSS, finds its background images, and adds and removes the declarations that override them.

import { type ChildNode, type CssSyntaxError, type Declaration, parse, type Root } from 'postcss';
import parseValue from 'postcss-value-parser';
import { applyEdits, type Edit, insertAt, removal } from '../files/text-edits.js';

/** This comment stands before each declaration that imgpipe added. It is a stored format. */
const COMMENT = 'imgpipe:v1';

export interface BackgroundUrl {
  url: string;
  /** `start` and `end` are offsets in the declaration's value. */
  start: number;
  end: number;
}

export interface Background {
  property: string;
  value: string;
  isImportant: boolean;
  urls: BackgroundUrl[];
  /** The offset after the declaration, before any semicolon. */
  end: number;
  line: number;
  /** Whether its own rule scales the picture to the box, so that the file's size does not matter. */
  fillsBox: boolean;
  /** Whether its own rule sets any size. */
  isSized: boolean;
}

/** The result is undefined for CSS with a syntax error. Browsers recover from those in ways that are not worth guessing. */
export function parseCss(css: string): Root | undefined {
  try {
    return parse(css, { map: false });
  } catch {
    return undefined;
  }
}

/** The result continues a sentence that starts with the name of the CSS. */
export function describeSyntaxError(css: string): string {
  try {
    parse(css, { map: false });
    return 'has a syntax error';
  } catch (error) {
    const { line, reason } = error as CssSyntaxError;
    return `has a syntax error in its line ${line} (${reason})`;
  }
}

const escapeCharacter = (character: string): string => `\\${character.codePointAt(0)?.toString(16)} `;

export function unescapeCss(text: string): string {
  return text.replace(/\\(?:([\da-f]{1,6})\s?|\r?\n|(.))/gis, (_, hex, plain = '') =>
    hex ? String.fromCodePoint(Math.min(0x10ffff, Number.parseInt(hex, 16))) : plain,
  );
}

/** Quotes text as a CSS string that is plain ASCII, and cannot end a `<style>` or break XML. */
export function formatString(text: string): string {
  return `"${text.replace(/[^\w .:/-]/gu, escapeCharacter)}"`;
}

function endOf(css: string, { source }: Declaration): number {
  let end = source?.end?.offset ?? 0;
  if (css[end - 1] === ';') end--;
  while (/\s/.test(css.charAt(end - 1))) end--;
  return end;
}

/**
 * Whether a semicolon at `end` leaves the declaration before it as it is. It does not if that ends in an escaped space
 * or a no-break space, which CSS reads as part of the value.
 */
function canBeFollowed(css: string, end: number): boolean {
  const otherSpace = /[ \t\r\n\f]*[^\S \t\r\n\f]/y;
  otherSpace.lastIndex = end;
  return css[end - 1] !== '\\' && !otherSpace.test(css);
}

/** Finds the background declarations that have a `url()` at their top level. */
export function findBackgrounds(css: string, root: Root): Background[] {
  const found: Background[] = [];
  root.walkDecls(/^background(-image)?$/i, (declaration) => {
    const { prop: property, value, important, parent, raws } = declaration;
    // With var(), a browser that lacks image-set() would drop both declarations.
    // Only Internet Explorer reads a property whose name starts with `*` or `_`.
    if (!/url\(/i.test(value) || /var\(|image-set\(/i.test(value) || /[*_]$/.test(raws.before ?? '')) return;
    const siblings = parent?.nodes.filter((node) => node.type === 'decl') ?? [];
    if (siblings.some((sibling) => /image-set\(/i.test(sibling.value))) return;
    const { nodes } = parseValue(value);
    const urls = nodes.flatMap((node) => {
      const argument =
        node.type === 'function' && node.value.toLowerCase() === 'url' && !node.unclosed ? node.nodes[0] : undefined;
      return argument ? [{ url: unescapeCss(argument.value), start: node.sourceIndex, end: node.sourceEndIndex }] : [];
    });
    const sizes = siblings.filter(({ prop }) => /^background-size$/i.test(prop)).map((sibling) => sibling.value);
    if (nodes.some((node) => node.type === 'div' && node.value === '/')) sizes.push(value.replace(/url\(.*?\)/gi, ''));
    const fillsBox = sizes.length > 0 && urls.length === 1 && sizes.every((size) => /\b(cover|contain)\b/i.test(size));
    const end = endOf(css, declaration);
    const line = declaration.source?.start?.line ?? 1;
    if (urls.length > 0 && canBeFollowed(css, end))
      found.push({
        property,
        value,
        isImportant: Boolean(important),
        urls,
        end,
        line,
        fillsBox,
        isSized: sizes.length > 0,
      });
  });
  return found;
}

/** Writes a CSS value in ASCII and on one line, with the same meaning. */
function toAsciiLine(value: string): string {
  return value.replace(/\\(?:\r\n|.)|[\r\n]+|[^\0-~]/gsu, (match) => {
    // In a string, a backslash before a line break joins the two lines.
    if (/[\r\n]/.test(match)) return match.startsWith('\\') ? '' : ' ';
    const character = match.replace(/^\\/, '');
    return /[^\0-~]/.test(character) ? escapeCharacter(character) : match;
  });
}

/** Repeats the author's declaration with `replacements` made. A browser that cannot parse it keeps the author's. */
export function addBackground({ property, value, isImportant, end }: Background, replacements: Edit[]): Edit {
  // Undoing leaves the white space after a declaration to the author, so an addition must not end in any.
  const ascii = toAsciiLine(applyEdits(value, replacements)).trimEnd();
  return insertAt(end, `;/*${COMMENT}*/${property}:${ascii}${isImportant ? '!important' : ''}`);
}

/** Whether a rewrite has repeated this declaration. */
export function isRepeated(declaration: Declaration): boolean {
  const next = declaration.next();
  return next?.type === 'comment' && next.text === COMMENT;
}

const withoutUrls = ({ prop, value }: Declaration): string =>
  `${prop}:${value}`.replace(/url\((?:"[^"]*"|'[^']*'|\\.|[^)])*\)|\s/gi, '').toLowerCase();

/**
 * Whether the declaration after imgpipe's comment is the one that was added with it. Someone may have deleted that one
 * and left the comment, and the author's next declaration must then stay.
 */
function isAdded(declaration: Declaration, before: ChildNode | undefined): boolean {
  if (/image-set\(/.test(declaration.value)) return true;
  // Where no variant is smaller, the addition only names another file in a plain `url()`.
  if (!/^background(-image)?$/i.test(declaration.prop) || !/url\(/.test(declaration.value)) return false;
  // It touches the comment, unless a formatter has moved it. It then still repeats the declaration before it.
  return !declaration.raws.before || (before?.type === 'decl' && withoutUrls(before) === withoutUrls(declaration));
}

/** Lists the edits that remove the declarations that `addBackground` added. */
export function undoBackgrounds(css: string): Edit[] {
  const edits: Edit[] = [];
  if (!css.includes(COMMENT)) return edits;
  parseCss(css)?.walkComments((comment) => {
    const before = comment.prev();
    const added = comment.next();
    if (comment.text !== COMMENT || added?.type !== 'decl' || !isAdded(added, before)) return;
    const start = comment.source?.start?.offset ?? 0;
    // Unless the author has since deleted their own declaration, the semicolon before the comment is ours.
    edits.push(
      before?.type === 'decl'
        ? removal(endOf(css, before), endOf(css, added))
        : removal(start, added.source?.end?.offset ?? start),
    );
  });
  return edits;
}
