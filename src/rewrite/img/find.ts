import { attribute, type Element, hasRel } from '../../html/dom.js';
import type { Reference } from '../../html/urls.js';
import { describeStray } from '../../site/missing-url.js';
import { isLeftAlone } from '../../site/selection.js';
import type { Asset } from '../assets/asset.js';
import { locationOf, type Page } from '../page.js';

/** A lazy loader will swap in the real file, and the one in `src` is a placeholder. */
const LAZY_LOADER = /^data-(lazy-?|original-?|ll-)?(src|srcset)$|^data-(lazy|original|echo|flickity-lazyload)$/;

export function isTrackingPixel(image: Element, asset?: Asset): boolean {
  const sides = asset?.natural.width
    ? [asset.natural.width, asset.natural.height]
    : ['width', 'height'].map((name) => Number.parseFloat(attribute(image, name) ?? ''));
  return sides.every((side) => side <= 2);
}

function warnIfStray(page: Page, image: Element): void {
  const { files, catalog, settings, report } = page.site;
  const url = attribute(image, 'src') ?? '';
  const path = page.resolver.strayPathOf(url);
  if (path && ('found' in files.lookUp(path) || catalog.mirrored(path)))
    report({
      level: 'warn',
      code: 'missing-image',
      ...locationOf(page, image),
      message: describeStray(url, settings.base),
    });
}

/** The images that name a file of the site and may be changed. */
export function findImages(page: Page): Map<Element, Reference> {
  const images = new Map<Element, Reference>();
  for (const element of page.document.elements) {
    if (element.tagName !== 'img' || !element.sourceCodeLocation) continue;
    if (
      element.attrs.some(({ name }) => LAZY_LOADER.test(name)) ||
      isTrackingPixel(element) ||
      isLeftAlone(page, element)
    )
      continue;
    const reference = page.resolver.resolve(attribute(element, 'src') ?? '');
    if (reference) images.set(element, reference);
    else warnIfStray(page, element);
  }
  return images;
}

export function findPreloads(page: Page): Map<string, Element> {
  const links = page.document.elements.filter(
    (element) =>
      hasRel(element, 'preload') &&
      attribute(element, 'as') === 'image' &&
      attribute(element, 'imagesrcset') === undefined,
  );
  return new Map(links.map((link) => [page.resolver.resolve(attribute(link, 'href') ?? '')?.path ?? '', link]));
}
