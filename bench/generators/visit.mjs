// Reads a site's article as a phone does, and compares two such visits.
import { statSync } from 'node:fs';
import { fileFor, PHONE } from '../browse.mjs';
import { sum } from '../measure.mjs';
import { HEADLINE, ORIGIN, PICTURES } from './article.mjs';

const IMAGE = /\.(jpe?g|png|gif|webp|avif|svg)$/i;
const TIMEOUT_MS = 120_000;
/** A box may differ by this many CSS pixels, because a variant's height is rounded. */
const TOLERANCE = 1;

/** Waits until the page has loaded what it wants, and its scripts have had their turn. */
async function settle(page) {
  await page.waitForLoadState('networkidle');
  await page.evaluate(() => new Promise((resolve) => requestIdleCallback(resolve)));
}

/** This runs in the page. It scrolls to each image, and waits for it. */
async function readToTheEnd() {
  const shown = () => [...document.images].filter((image) => image.getClientRects().length > 0);
  // The guard may ask for a larger file up to 150 ms after an image has loaded, so there is a second round.
  for (let round = 0; round < 2; round++) {
    for (const image of shown()) {
      image.scrollIntoView({ behavior: 'instant' });
      while (!image.complete) await new Promise(requestAnimationFrame);
    }
    scrollTo({ top: 0, behavior: 'instant' });
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
  await document.fonts.ready;
  for (const image of shown()) if (image.naturalWidth === 0) console.error(`${image.src} shows no picture`);
}

/** This runs in the page. It leaves out the elements that a rewrite may add. */
function readBoxes() {
  return [...document.querySelectorAll('body *:not(picture, source, script, style, link)')].map((element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return [x, y, width, height];
  });
}

/** Returns true if the page's own scripts rendered the article, with no new document. */
async function clickThrough(page, article) {
  await page.goto(ORIGIN);
  await settle(page);
  const homeStart = await page.evaluate(() => performance.timeOrigin);
  // A theme's closed menu holds the same link outside the screen, and comes before the content.
  const content = page.locator('main, #main, [role=main]');
  await content.getByRole('link', { name: HEADLINE, exact: true }).last().click();
  await page.waitForURL(ORIGIN + article);
  return homeStart === (await page.evaluate(() => performance.timeOrigin));
}

/** Opens the article directly, or with `isClicked` from the home page. Each image file counts once, as with a cache. */
export async function visit(browser, root, article, isClicked) {
  const page = await browser.newPage({ ...PHONE, reducedMotion: 'reduce', serviceWorkers: 'block' });
  page.setDefaultTimeout(TIMEOUT_MS);
  const images = new Set();
  const errors = new Set();
  page.on('pageerror', ({ message }) => errors.add(message));
  page.on('console', (message) => {
    if (message.type() !== 'error') return;
    // Chromium words every failed request alike, so only the URL tells two of them apart.
    const isRequest = message.text().startsWith('Failed to load');
    errors.add(isRequest ? `${message.text()} ${message.location().url}` : message.text());
  });
  await page.route('**/*', (route) => {
    const url = new URL(route.request().url());
    if (url.origin !== ORIGIN) return route.abort();
    const file = fileFor(root, decodeURIComponent(url.pathname));
    if (file && IMAGE.test(file)) images.add(file);
    return route.fulfill(file ? { path: file } : { status: 404 });
  });
  try {
    let isRouted = false;
    if (isClicked) isRouted = await clickThrough(page, article);
    else await page.goto(ORIGIN + article);
    await page.waitForFunction((count) => document.images.length >= count, PICTURES.length);
    await settle(page);
    await page.evaluate(readToTheEnd);
    const boxes = await page.evaluate(readBoxes);
    return { bytes: sum([...images].map((file) => statSync(file).size)), boxes, errors: [...errors], isRouted };
  } finally {
    await page.close();
  }
}

/** An element that only one of the visits has counts as moved. */
export function compareVisits(before, after) {
  const hasMoved = (box, index) =>
    after.boxes[index]?.some((value, side) => Math.abs(value - box[side]) > TOLERANCE) ?? true;
  return {
    moved: before.boxes.filter(hasMoved).length + Math.max(0, after.boxes.length - before.boxes.length),
    newErrors: after.errors.filter((error) => !before.errors.includes(error)),
  };
}
