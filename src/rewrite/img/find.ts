import { attribute, type Element } from '../../html/dom.js';
import { hasLazyLoader, isImagePreload, isTrackingPixel } from '../../html/image-urls.js';
import type { Reference } from '../../html/urls.js';
import { describeStray } from '../../site/missing-url.js';
import { isLeftAlone } from '../../site/selection.js';
import { locationOf, type Page } from '../page.js';

function warnIfStray(page: Page, image: Element): void {
  const { files, catalog, settings, report } = page.site;
  const url = attribute(image, 'src') ?? '';
  const path = page.resolver.strayPathOf(url);
  if (path && (files.lookUp(path).status === 'found' || catalog.mirrored(path)))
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
    if (hasLazyLoader(element) || isTrackingPixel(element) || isLeftAlone(page, element)) continue;
    const reference = page.resolver.resolve(attribute(element, 'src') ?? '');
    if (reference) images.set(element, reference);
    else warnIfStray(page, element);
  }
  return images;
}

export function findPreloads(page: Page): Map<string, Element> {
  const links = page.document.elements.filter(
    (element) => isImagePreload(element) && attribute(element, 'imagesrcset') === undefined,
  );
  return new Map(links.map((link) => [page.resolver.resolve(attribute(link, 'href') ?? '')?.path ?? '', link]));
}
