import type { SourceLocation } from '../../diagnostic.js';
import { attribute, type Document, type Element, hasRel, isElement, parentOf } from '../../html/dom.js';
import { imageAttributesOf, lazyAttributeFor, type UrlAttributes } from '../../html/image-urls.js';
import { Resolver } from '../../html/urls.js';
import type { ImageFile, ImageFiles } from './image-files.js';
import { lineAt, type Option, parseSrcset } from './srcset.js';

/** Where a page or some CSS starts, and what its URLs are relative to. */
export interface Origin {
  place: SourceLocation;
  resolver: Resolver;
}

/** A URL in a page, with its file if the site has it. */
export interface Offered extends Option {
  place: SourceLocation;
  image: ImageFile | undefined;
}

/** The images that one element names. */
export interface ElementUrls {
  /** The single URL: `src`, `href` or `poster`. */
  src: Offered | undefined;
  srcset: Offered[];
}

/** The `<source>` elements that a browser tries before this image. */
export function sourcesOf(image: Element): Element[] {
  const parent = parentOf(image);
  const siblings = parent?.tagName === 'picture' ? parent.childNodes.filter(isElement) : [];
  return siblings.slice(0, siblings.indexOf(image)).filter(({ tagName }) => tagName === 'source');
}

/** The attributes that hold the element's URLs once a lazy loader has done its work. */
function loadedAttributesOf(element: Element): UrlAttributes | undefined {
  const own = imageAttributesOf(element);
  if (!own || !/^(img|source)$/.test(element.tagName)) return own;
  return {
    src: own.src && (lazyAttributeFor(element, 'src') ?? own.src),
    srcset: lazyAttributeFor(element, 'srcset') ?? own.srcset,
  };
}

/** Social images need absolute URLs. Where `base` names no host, a page that gives its own address tells which is the site's. */
function socialResolver({ elements }: Document, base: string, sitePath: string): Resolver | undefined {
  const bare = (path: string | undefined): string | undefined => path?.replace(/((^|\/)index)?\.x?html?$/i, '');
  for (const element of base.startsWith('/') ? elements : []) {
    const address = hasRel(element, 'canonical')
      ? attribute(element, 'href')
      : attribute(element, 'property') === 'og:url' && attribute(element, 'content');
    if (!address || !/^https?:/i.test(address) || !URL.canParse(address)) continue;
    const resolver = Resolver.forFile(new URL(base, address).href, sitePath);
    if (bare(resolver.resolve(address)?.path) === bare(sitePath)) return resolver;
  }
  return undefined;
}

/** Finds the file behind every image URL in a page's markup. */
export function findOffers(
  document: Document,
  page: Origin & { path: string; base: string },
  images: ImageFiles,
): Map<Element, ElementUrls> {
  const offers = new Map<Element, ElementUrls>();
  for (const element of document.elements) {
    const names = loadedAttributesOf(element);
    if (!names) continue;
    const { src: single = '', srcset: multiple = '' } = names;
    const resolver = (element.tagName === 'meta' && socialResolver(document, page.base, page.path)) || page.resolver;
    const find = (name: string, option: Option): Offered => {
      const location = element.sourceCodeLocation;
      const start = (location?.attrs?.[name] ?? location)?.startLine;
      const place = { ...page.place, line: start && lineAt(attribute(element, name) ?? '', option.offset, start) };
      return { ...option, place, image: images.find(option.url, resolver, place) };
    };
    const url = attribute(element, single)?.trim();
    // The placeholder that a lazy loader replaces has to exist too.
    if (element.tagName === 'img' && single !== 'src') find('src', { url: attribute(element, 'src') ?? '', offset: 0 });
    const srcset = attribute(element, multiple) ?? '';
    offers.set(element, {
      src: url ? find(single, { url, offset: 0 }) : undefined,
      // The spaces in a template's placeholder would make its last word look like a URL.
      srcset: /\{[{%]|<[%?]|\$\{/.test(srcset) ? [] : parseSrcset(srcset).map((option) => find(multiple, option)),
    });
  }
  return offers;
}
