// Points links, posters, social images and embedded pictures that name a HEIC, RAW or TIFF source at its mirror file,
// and a social image with options of its own at the file that they make.
import type { Edit } from '../base/files/text-edits.js';
import { mediaTypeOf, type SourceFormat } from '../base/formats.js';
import { attribute, type Element } from '../page/html/dom.js';
import { formatOfUrl, isImagePrefetch, isImagePreload, isSocialImage } from '../page/html/image-urls.js';
import type { UrlStyle } from '../page/html/urls.js';
import { type Additions, addAttributes, type TagOffsets, tagOffsetsOf } from '../page/site/marker.js';
import { isLeftAlone } from '../page/site/selection.js';
import { type Asset, conversionOf, type VariantRequest } from './assets/asset.js';
import { reshaped } from './assets/derive.js';
import type { SiteVariants } from './assets/site-variants.js';
import { smallerVariants } from './backgrounds/image-set.js';
import { assetAt } from './context.js';
import type { FoundImage } from './img/find.js';
import { withTagOptions } from './img/tag-options.js';
import { locationOf, type Page } from './page.js';
import { hasTagOptions } from './tag-attributes.js';

export interface LinkPlan {
  tag: TagOffsets;
  attribute: 'href' | 'poster' | 'content' | 'src' | 'data';
  urlStyle: UrlStyle;
  asset: Asset;
  /** The format of the file that the link is to name. */
  format: SourceFormat;
  /** Whether the tag states a media type, which has to follow the URL. */
  hasType?: boolean;
  /** The link names one of these variants instead, if that is smaller. Otherwise a URL that browsers can show stays. */
  smaller?: VariantRequest;
  /** The `<meta>` tags that state a social image's size and type, each with its new content. */
  details?: { tag: TagOffsets; content: string }[];
}

const URL_ATTRIBUTES = new Map<string, LinkPlan['attribute']>([
  ['a', 'href'],
  ['area', 'href'],
  ['link', 'href'],
  ['image', 'href'],
  ['feImage', 'href'],
  ['video', 'poster'],
  ['object', 'data'],
  ['embed', 'src'],
  ['iframe', 'src'],
  ['input', 'src'],
]);

function urlAttributeOf(element: Element): LinkPlan['attribute'] | undefined {
  // A preload or prefetch follows the image that it is for.
  if (isImagePreload(element) || isImagePrefetch(element)) return undefined;
  return isSocialImage(element) ? 'content' : URL_ATTRIBUTES.get(element.tagName);
}

function planLink(page: Page, element: Element): LinkPlan | undefined {
  const { site, text, resolver } = page;
  const name = urlAttributeOf(element);
  const written = name && attribute(element, name);
  if (!written || !element.sourceCodeLocation || !formatOfUrl(written)) return undefined;
  const reference = (name === 'content' ? resolver.keepingOrigin() : resolver).resolve(written);
  const asset = reference && site.catalog.mirrored(reference.path);
  if (!asset || asset.original.path === reference.path || isLeftAlone(page, element)) return undefined;
  // A link to an original that the site really has is a download.
  if (/^(a|area)$/.test(element.tagName) && site.files.lookUp(reference.path).status === 'found') return undefined;
  // Not every service that shows link previews takes WebP or AVIF.
  const needsJpeg = name === 'content' && /webp|avif/.test(asset.original.format);
  return {
    tag: tagOffsetsOf(text, element, [name, 'type']),
    hasType: /^image\//i.test(attribute(element, 'type') ?? ''),
    attribute: name,
    urlStyle: reference.urlStyle,
    asset,
    format: needsJpeg ? 'jpeg' : asset.original.format,
  };
}

function warnOfUnusedOptions(page: Page, element: Element, cause: string): void {
  const message = `has a social image whose options are not used, because ${cause}.`;
  page.diagnostics.push({ level: 'warn', code: 'option-invalid', ...locationOf(page, element), message });
}

/** Finds the `og:image` and `twitter:image` tags that ask for a file of their own. */
export function findSocialCuts(page: Page): FoundImage[] {
  return page.document.elements.flatMap((element) => {
    if (!isSocialImage(element) || !hasTagOptions(element) || isLeftAlone(page, element)) return [];
    const reference = page.resolver.keepingOrigin().resolve(attribute(element, 'content') ?? '');
    if (!reference)
      warnOfUnusedOptions(page, element, "its URL is not one of this site's. If it is, set base to the site's address");
    return reference && element.sourceCodeLocation ? [{ element, reference }] : [];
  });
}

const propertyOf = (meta: Element): string =>
  (attribute(meta, 'property') ?? attribute(meta, 'name') ?? '').toLowerCase();

/** In Open Graph, a tag such as `og:image:width` describes the last `og:image` before it. */
function planDetails(page: Page, image: Element, { natural }: Asset, format: SourceFormat): LinkPlan['details'] {
  const root = propertyOf(image).replace(/:(url|secure_url|src)$/, '');
  const contents = new Map([
    [`${root}:width`, String(natural.width)],
    [`${root}:height`, String(natural.height)],
    [`${root}:type`, mediaTypeOf(format)],
  ]);
  const { elements } = page.document;
  const details: LinkPlan['details'] = [];
  for (const meta of elements.slice(elements.indexOf(image) + 1).filter(({ tagName }) => tagName === 'meta')) {
    const property = propertyOf(meta);
    if (isSocialImage(meta) && property.startsWith(root) && (property === root || hasTagOptions(meta))) break;
    const content = contents.get(property);
    if (content && content !== attribute(meta, 'content'))
      details.push({ tag: tagOffsetsOf(page.text, meta, ['content']), content });
  }
  return details;
}

function planSocialCut(page: Page, { element, reference }: FoundImage): LinkPlan | undefined {
  const named = assetAt(page, reference, locationOf(page, element));
  const derived = named && withTagOptions(page, element, named);
  if (!derived) return undefined;
  if (!derived.origin || derived.origin.traits.kind === 'copy')
    return void warnOfUnusedOptions(page, element, 'imgpipe cannot convert that file. Name a JPEG or a PNG');
  const asset = reshaped(derived);
  // Every service that shows link previews takes these two formats.
  const asked = asset.recipe.formats.find((one) => one === 'jpeg' || one === 'png');
  const format = asked ?? (asset.original.format === 'png' || derived.origin.traits.alpha ? 'png' : 'jpeg');
  return {
    tag: tagOffsetsOf(page.text, element, ['content']),
    attribute: 'content',
    urlStyle: reference.urlStyle,
    asset,
    format,
    details: planDetails(page, element, asset, format),
  };
}

/** The catalog has to have examined the `socialCuts`. */
export function planLinks(page: Page, socialCuts: FoundImage[] = []): LinkPlan[] {
  const cuts = new Map(socialCuts.map((found) => [found.element, planSocialCut(page, found)]));
  const elements = page.document.elements.filter(urlAttributeOf);
  return elements.flatMap((element) => cuts.get(element) ?? planLink(page, element) ?? []);
}

export function linkNeeds({ asset, format, smaller }: LinkPlan): VariantRequest[] {
  return [conversionOf(asset, format), smaller].filter((request) => request !== undefined);
}

export function linkAdditions(link: LinkPlan, variants: SiteVariants): Additions {
  const { asset, urlStyle, format, smaller } = link;
  const provider = variants.ownHostProviderFor(asset, urlStyle, format);
  const [variant] = smaller ? smallerVariants(provider, smaller) : [];
  if (!variant && smaller && asset.isShowable) return {};
  return {
    [link.attribute]: (variant ?? provider.fullSize())?.url,
    type: link.hasType ? mediaTypeOf(format) : undefined,
  };
}

export function renderLink(link: LinkPlan, variants: SiteVariants): Edit[] {
  const additions = linkAdditions(link, variants);
  const details = additions[link.attribute] ? (link.details ?? []) : [];
  return [
    ...addAttributes(link.tag, additions),
    ...details.flatMap(({ tag, content }) => addAttributes(tag, { content })),
  ];
}
