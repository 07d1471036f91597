import { type Container, list } from 'postcss';

export interface Declared {
  property: string;
  /** In lower case. */
  value: string;
  isImportant: boolean;
}

/** The properties that bear on an image's box, on its width, or on where it lies. */
const KEPT =
  /^((min-|max-)?(width|height)|display|position|top|float|aspect-ratio|object-fit|overflow|font-size|contain|flex-(grow|shrink|basis|direction|wrap)|align-(items|self)|grid-template-columns|grid-column|padding-(top|bottom)|background-(image|fill)|columns|animation|all)$/;

/** Whatever can make a box wider than its width. All of it is noted under one made-up property, `spacing`. */
const SIDE_SPACING = /^(margin|padding|border)(-(left|right|inline(-start|-end)?))?(-width)?$/;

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

function expandFlex(value: string): [string, string][] {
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

function expand(written: string, value: string): [string, string][] {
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
  return KEPT.test(name) ? [[name, value]] : [];
}

/** A block's own declarations that matter here, as longhands. Custom properties go to `onVariable`. */
export function declarationsOf(block: Container, onVariable: (name: string, value: string) => void): Declared[] {
  return (block.nodes ?? []).flatMap((node) => {
    if (node.type !== 'decl' || /[*_]$/.test(node.raws.before ?? '')) return [];
    if (node.prop.startsWith('--')) onVariable(node.prop.toLowerCase(), node.value.trim().toLowerCase());
    const value = node.value.trim().toLowerCase();
    // A backslash at the end is a hack for Internet Explorer, and other browsers drop the declaration.
    if (node.prop.startsWith('--') || /\\[09]$/.test(value)) return [];
    const name = node.prop.toLowerCase();
    const spacing: [string, string][] =
      SIDE_SPACING.test(name) && /[1-9]|thin|medium|thick|var/.test(value) ? [['spacing', value]] : [];
    const parts = list.space(value);
    const sides = /^(margin|inset)$/.test(name)
      ? [parts[1] ?? value, parts[3] ?? '']
      : /^((margin|inset)-(left|right|inline.*)|left|right)$/.test(name)
        ? parts
        : [];
    const overhang = sides.filter((side) => side.includes('-')).map((side): [string, string] => ['overhang', side]);
    return [...expand(name, value), ...spacing, ...overhang].map(([property, part]) => ({
      property,
      value: part,
      isImportant: Boolean(node.important),
    }));
  });
}
