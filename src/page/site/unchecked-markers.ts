// Describes all that versions up to 0.2 put into an added element. They recorded no checksums, so this is the only proof.
import type { Declaration } from 'postcss';
import { isNamedAfter, isPageVariantUrl } from '../css/variant-urls.js';
import { checksum, GUARDED_LETTERS, MARKER } from '../guard/markers.js';
import { childrenOf } from '../html/document.js';
import { attribute, type Element, parentOf } from '../html/dom.js';

/** The two scripts that versions up to 0.2 put into pages have these `codeSum` values. */
export const RELEASED_CODE = ['0cdf6407', '2eb14bf7'];

const RELEASED_DECLARATIONS = [
  /^(width:(auto|100%|fit-content|\d+px)|height:auto|max-width:100%|flex-shrink:0|place-self:start)$/,
  /^(min-(width|height):0|max-(width|height):999999px|display:(inline-block|contents|none))$/,
  /^(contain:size|aspect-ratio:auto\d+\/\d+|contain-intrinsic-size:\d+px\d+px)$/,
  /^(all:inherit|zoom:1|(container|animation|transition|counter-(reset|increment|set)):none)$/,
  /^background:#[\da-f]+(url\(["']?data:.*no-repeat)?content-box$/,
  /^background-image:.*image-set\(/,
];

export function isReleasedDeclaration({ prop, value }: Declaration): boolean {
  const text = `${prop}:${value}`.replace(/\s/g, '');
  return RELEASED_DECLARATIONS.some((pattern) => pattern.test(text));
}

const urlsIn = (srcset = ''): string[] => srcset.split(/,\s+/).flatMap((candidate) => /\S+/.exec(candidate) ?? []);

/** Returns the author's elements beside an added `<source>`, and the one around it. */
function authorsAround(source: Element): Element[] {
  const parent = parentOf(source);
  return [...childrenOf(parent), ...(parent ? [parent] : [])].filter((element) => attribute(element, MARKER) !== '');
}

/** Whether an added `<source>` offers a picture or clip that an element around it names. */
export function offersNamedFile(source: Element): boolean {
  const originals = authorsAround(source)
    .flatMap(({ attrs }) => attrs.filter(({ name }) => /src(set)?$/.test(name)))
    .flatMap(({ name, value }) => (name.endsWith('srcset') ? urlsIn(value) : [value]));
  const urls = urlsIn(attribute(source, 'srcset') ?? attribute(source, 'src'));
  return urls.every((url) => originals.some((original) => isNamedAfter(url, original)));
}

function isReleasedOnSource(source: Element, name: string, value: string): boolean {
  const others = childrenOf(parentOf(source)).filter((element) => element !== source);
  const image = others.find(({ tagName }) => tagName === 'img');
  const hasMedia = attribute(source, 'media') !== undefined;
  switch (name) {
    case 'src':
    case 'srcset':
      return urlsIn(value).every(isPageVariantUrl) || offersNamedFile(source);
    case 'media':
      return attribute(source, 'width') !== undefined || others.some((other) => attribute(other, name) === value);
    case 'sizes': {
      // The wrapper's plain sources have the `sizes` that the image has, or had when it was rewritten.
      const isWrapped = attribute(parentOf(source) ?? source, MARKER) === '';
      if (!image || hasMedia || !isWrapped) return true;
      const wasImages = attribute(image, MARKER)?.includes(GUARDED_LETTERS.sizes + checksum(value));
      return wasImages || checksum(attribute(image, name) ?? value) === checksum(value);
    }
    default:
      return ['type', 'width', 'height'].includes(name);
  }
}

export function isReleasedAttribute(element: Element, name: string, value: string): boolean {
  if (element.tagName === 'source') return isReleasedOnSource(element, name, value);
  if (name === 'data-precedence') return value === 'imgpipe';
  if (element.tagName === 'script')
    return name === 'src' ? value.includes('imgpipe-') : ['async', 'data-imgpipe-routes'].includes(name);
  if (element.tagName !== 'link') return false;
  if (attribute(element, 'rel') === 'preload')
    return ['rel', 'as', 'type', 'href', 'imagesrcset', 'imagesizes', 'media', 'fetchpriority'].includes(name);
  if (name === 'href') return value.includes('imgpipe-') || attribute(element, 'disabled') !== undefined;
  return ['rel', 'disabled'].includes(name);
}
