// Reduces CSS declarations to the few longhands that bear on the size and place of an image.

import { type Container, type Declaration, list } from 'postcss';

export interface Declared {
  property: string;
  /** The value is in lower case. */
  value: string;
  isImportant: boolean;
}

/** A property's name and its value. */
type Longhand = [property: string, value: string];

/** Variables that refer to other variables are followed this far, which also ends a cycle. */
export const MAX_VARIABLE_DEPTH = 4;

/** These properties bear on an image's box, on its width, or on where it lies. */
const LAYOUT_PROPERTY =
  /^((min-|max-)?(width|height)|display|position|top|float|aspect-ratio|object-fit|overflow|font-size|contain|flex-(grow|shrink|basis|direction|wrap)|align-(items|self)|grid-template-columns|grid-column|padding-(top|bottom)|background-(image|fill)|columns|animation|all)$/;

/** These can make a box wider than its `width`. They are all noted under one made-up property, `spacing`. */
const SIDE_SPACING = /^(margin|padding|border)(-(left|right|inline(-start|-end)?))?(-width)?$/;

/** Each of these properties is noted under another, which has the same effect on an image. */
const SYNONYMS: Record<string, string> = {
  'overflow-x': 'overflow',
  'overflow-y': 'overflow',
  'place-items': 'align-items',
  'place-self': 'align-self',
  'grid-area': 'grid-column',
  'grid-column-start': 'grid-column',
  'grid-column-end': 'grid-column',
  'content-visibility': 'contain',
  'container-type': 'contain',
  content: 'contain',
  background: 'background-image',
  'background-color': 'background-fill',
  'column-count': 'columns',
  'column-width': 'columns',
  'animation-name': 'animation',
};

function expandFlex(value: string): Longhand[] {
  const parts = list.space(
    { none: '0 0 auto', auto: '1 1 auto', initial: '0 1 auto', unset: '0 1 auto' }[value] ?? value,
  );
  const [grow = '1', shrink = '1', zero] = parts.filter((part) => /^[\d.]+$/.test(part));
  const basis = parts.find((part) => !/^[\d.]+$/.test(part)) ?? zero ?? '0%';
  return [
    ['flex-grow', grow],
    ['flex-shrink', shrink],
    ['flex-basis', basis],
  ];
}

function expand(written: string, value: string): Longhand[] {
  const property = written
    .replace(/^-webkit-/, '')
    .replace('inline-size', 'width')
    .replace('block-size', 'height');
  if (property === 'grid' || property === 'grid-template')
    return [['grid-template-columns', value.split('/')[1]?.trim() ?? 'none']];
  if (property === 'inset') return [['top', list.space(value)[0] ?? '']];
  if (property === 'flex') return expandFlex(value);
  if (property === 'flex-flow')
    return [
      ['flex-direction', /(row|column)\S*/.exec(value)?.[0] ?? 'row'],
      ['flex-wrap', /\bwrap/.test(value) ? 'wrap' : 'nowrap'],
    ];
  if (property === 'font') return [['font-size', /(?<![/\w.])[\d.]+(px|r?em|pt|%)/.exec(value)?.[0] ?? value]];
  if (property === 'padding' || property === 'padding-block') {
    const [top = '0', second = top, third = top] = list.space(value);
    return [
      ['padding-top', top],
      ['padding-bottom', property === 'padding' ? third : second],
    ];
  }
  if (/^background-(position|size|attachment|origin)/.test(property)) return [['background-place', value]];
  if (property.startsWith('contain-intrinsic')) return [['contain', value]];
  const name = SYNONYMS[property] ?? property;
  return LAYOUT_PROPERTY.test(name) ? [[name, value]] : [];
}

/** Whether only Internet Explorer reads the declaration: its name starts with `*` or `_`, or its value ends in `\9` or `\0`. */
export function isOldBrowserHack({ raws, value }: Declaration): boolean {
  return /[*_]$/.test(raws.before ?? '') || /\\[09]$/.test(value.trim());
}

/** The left and right values of a margin or an offset. */
function horizontalOffsets(property: string, value: string): string[] {
  if (/^(margin|inset)$/.test(property)) {
    const [, right = value, , left = ''] = list.space(value);
    return [right, left];
  }
  return /^((margin|inset)-(left|right|inline.*)|left|right)$/.test(property) ? list.space(value) : [];
}

/** Lists a block's own declarations that bear on layout, as longhands. Custom properties go to `onVariable`. */
export function declarationsOf(block: Container, onVariable: (name: string, value: string) => void): Declared[] {
  return (block.nodes ?? []).flatMap((node) => {
    if (node.type !== 'decl') return [];
    const name = node.prop.toLowerCase();
    const value = node.value.trim().toLowerCase();
    if (name.startsWith('--')) {
      onVariable(name, value);
      return [];
    }
    if (isOldBrowserHack(node)) return [];
    const longhands = expand(name, value);
    if (SIDE_SPACING.test(name) && /[1-9]|thin|medium|thick|var/.test(value)) longhands.push(['spacing', value]);
    // A negative margin or offset lets a box stick out of its parent. The made-up property `overhang` notes that.
    for (const offset of horizontalOffsets(name, value)) if (offset.includes('-')) longhands.push(['overhang', offset]);
    return longhands.map(([property, part]) => ({ property, value: part, isImportant: Boolean(node.important) }));
  });
}
