// The content that every generator is given: a home page with a link, and an article with four pictures.
import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { here } from '../measure.mjs';

/** The sites are built for this address. The benchmark answers its requests itself, so no host is contacted. */
export const ORIGIN = 'https://harbour.example';
export const TITLE = 'Harbour notes';
export const HEADLINE = 'A day at the harbour';

const PHOTO = { width: 1800, height: 1200 };
const PARAGRAPH =
  'The first boats come in while the street lamps are still lit, and by seven the quay is stacked with blue crates. Buyers walk the rows with a notebook and say very little. Gulls wait on the roof of the ice house. When the auction ends, the crews hose down the decks, mend what tore in the night, and go up the hill to sleep until the tide turns again.';
const SECTIONS = [
  { picture: 'hero.jpg', alt: 'The harbour' },
  { heading: 'Morning', picture: 'photo1.jpg', alt: 'The quay' },
  { heading: 'Evening', picture: 'photo2.jpg', alt: 'The boats' },
  { heading: 'Tide tables', picture: 'screenshot.png', alt: 'A screenshot' },
];
export const PICTURES = SECTIONS.map(({ picture }) => picture);

async function toArticlePhoto(file) {
  const { width, height } = (await sharp(file).metadata()).autoOrient;
  if (width === PHOTO.width && height === PHOTO.height) return readFileSync(file);
  return sharp(file).autoOrient().resize(PHOTO).jpeg({ quality: 85 }).toBuffer();
}

/** Returns the bytes of each picture by its name. Without a `screenshot`, the picture of imgpipe's report stands in. */
export async function makePictures(photos, screenshot) {
  if (photos.length < 3) throw new Error(`The generators row needs three JPEGs, and was given ${photos.length}.`);
  const png = screenshot ? readFileSync(screenshot) : sharp(here('../docs/report.webp')).png().toBuffer();
  const all = await Promise.all([...photos.slice(0, 3).map(toArticlePhoto), png]);
  return Object.fromEntries(PICTURES.map((name, index) => [name, all[index]]));
}

function compose({ heading, image, paragraph = (text) => text }) {
  const blocks = SECTIONS.flatMap((section) => [
    ...(section.heading ? [heading(section.heading), paragraph(PARAGRAPH)] : []),
    image(section),
    paragraph(PARAGRAPH),
    paragraph(PARAGRAPH),
  ]);
  return `${blocks.join('\n\n')}\n`;
}

/** `urlOf` gives the URL of a picture by its name, here and below. */
export const markdownArticle = (urlOf) =>
  compose({ heading: (text) => `## ${text}`, image: ({ picture, alt }) => `![${alt}](${urlOf(picture)})` });

export const restructuredArticle = (urlOf) =>
  compose({
    heading: (text) => `${text}\n${'-'.repeat(text.length)}`,
    image: ({ picture, alt }) => `.. image:: ${urlOf(picture)}\n   :alt: ${alt}`,
  });

/** The result is valid JSX too. `tagOf` gives the start of a picture's tag. */
export const htmlArticle = (urlOf, tagOf = () => 'img') =>
  `<h1>${HEADLINE}</h1>\n${compose({
    heading: (text) => `<h2>${text}</h2>`,
    image: ({ picture, alt }) => `<${tagOf(picture)} src="${urlOf(picture)}" alt="${alt}" />`,
    paragraph: (text) => `<p>${text}</p>`,
  })}`;

export const markdownHome = (url) => `[${HEADLINE}](${url})\n\n${PARAGRAPH}\n`;

export const htmlHome = (url, tag = 'a', attribute = 'href') =>
  `<h1>${TITLE}</h1><p><${tag} ${attribute}="${url}">${HEADLINE}</${tag}></p><p>${PARAGRAPH}</p>`;
