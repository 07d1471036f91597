// Says how to have an image load at once. Where a generator added `loading="lazy"`, the author has none to remove.
import { attribute, type Document, type Element } from '../../page/html/dom.js';

function isMadeBy({ elements }: Document, name: string): boolean {
  return elements.some(
    (element) =>
      element.tagName === 'meta' &&
      attribute(element, 'name') === 'generator' &&
      attribute(element, 'content')?.startsWith(name),
  );
}

export function fixForLazyHero(document: Document, image: Element): string {
  const hasClass = (pattern: RegExp): boolean => pattern.test(attribute(image, 'class') ?? '');
  // The theme's component for Markdown images has this class. MDX does not pass a written tag through it.
  if (isMadeBy(document, 'Docusaurus') && hasClass(/(^|\s)img_\S+/))
    return `Docusaurus makes every Markdown image lazy, so write this one as a tag: <img src={require('./photo.jpg').default} alt="…" />, with @site/static/ for ./ if the file is in static`;
  if (attribute(image, 'data-nimg') !== undefined) return 'Give its <Image> loading="eager"';
  if (attribute(image, 'data-main-image') !== undefined)
    return 'Give its <GatsbyImage> or <StaticImage> loading="eager"';
  if (attribute(image, 'src')?.includes('/_astro/'))
    return 'Astro makes its images lazy, so give its <Image> loading="eager". In Markdown, move the file to public and name it by its URL';
  return 'Remove its loading="lazy". If your theme adds that to Markdown images, write this one as an <img> tag';
}
