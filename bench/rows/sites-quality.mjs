// Pairs the files that a site serves with its originals, each as the page draws it, so that they can be scored.
import path from 'node:path';
import sharp from 'sharp';
import { METRICS, meanScores } from '../quality.mjs';

/** These are imgpipe's defaults for a file that a 1x screen loads. */
const ORDINARY_AVIF = { quality: 55, effort: 3, chromaSubsampling: '4:4:4' };
const WINDOW = { width: 640, height: 480 };
/** A light file, or a strip, has a hash in its name. */
const DERIVED = /\.[\da-f]{6}(-\d+w)?\.avif$/;

/** Returns a file's path without what either tool adds to it. */
const stemOf = (name) =>
  name.replace(/(?<=^|\/)imgpipe\//, '').replace(/([@-]\d+w|\.[\da-f]{6}|\.(jpe?g|png|webp|avif))+$/, '');

/** This runs in the page. It loads every image, and lists each picture with the box in CSS pixels that it covers. */
export async function findDrawn() {
  const drawn = [];
  for (const image of [...document.images].filter((one) => one.getClientRects().length > 0)) {
    image.scrollIntoView({ behavior: 'instant' });
    await new Promise((resolve) => (image.complete ? resolve() : image.addEventListener('load', resolve)));
    drawn.push([image.currentSrc, { width: image.width, height: image.height }]);
  }
  for (const element of document.querySelectorAll('*')) {
    const { backgroundImage, backgroundSize, backgroundAttachment } = getComputedStyle(element);
    const [, url] = /url\("(http[^"]+)"\)/.exec(backgroundImage) ?? [];
    if (!url || !backgroundSize.includes('cover')) continue;
    const isFixed = backgroundAttachment.includes('fixed');
    const { clientWidth, clientHeight } = isFixed ? document.documentElement : element;
    drawn.push([url, { width: clientWidth, height: clientHeight }]);
  }
  return drawn.map(([url, box]) => [new URL(url).pathname.slice(1), box]);
}

/** Lists each distinct pairing of a served file and its box in the original page. A picture at its own size has no box. */
export function drawnPairs(views, originals, root, originalRoot) {
  const pairs = new Map();
  for (const [index, { served }] of views.entries()) {
    const { served: had, drawn, density } = originals[index];
    for (const name of served.filter((file) => !file.endsWith('.svg'))) {
      const source = had.find((file) => stemOf(file) === stemOf(name));
      if (!source) continue;
      const box = drawn.get(source);
      const pair = { original: path.join(originalRoot, source), encoded: path.join(root, name), box, density };
      pairs.set(JSON.stringify(pair), pair);
    }
  }
  return [...pairs.values()];
}

/** Returns the part of the original that a file holds. A strip is a whole percentage of it, and these sites centre theirs. */
async function regionOf({ original, encoded }) {
  const [whole, file] = await Promise.all([original, encoded].map((one) => sharp(one).metadata()));
  const share = Math.min(1, Math.round((100 * file.width * whole.height) / (file.height * whole.width)) / 100);
  const left = Math.round((whole.width * (1 - share)) / 2);
  return { left, top: 0, width: Math.min(whole.width - left, Math.round(whole.width * share)), height: whole.height };
}

/**
 * Draws both files over a box, and returns the middle of each. The original is first cut like the file, because
 * otherwise rounding can shift one against the other by half a pixel, which the scores would count.
 */
async function drawBoth(pair, box) {
  const region = await regionOf(pair);
  const scale = Math.max(box.width / region.width, box.height / region.height);
  const drawn = { width: Math.round(region.width * scale), height: Math.round(region.height * scale) };
  const size = { width: Math.min(WINDOW.width, box.width), height: Math.min(WINDOW.height, box.height) };
  const middleOf = (image) =>
    image
      .resize({ ...drawn, fit: 'fill', fastShrinkOnLoad: false })
      .extract({ left: (drawn.width - size.width) >> 1, top: (drawn.height - size.height) >> 1, ...size })
      .png({ compressionLevel: 0 })
      .toBuffer();
  const images = [sharp(pair.original).extract(region), sharp(pair.encoded)];
  const [original, encoded] = await Promise.all(images.map(middleOf));
  return { original, encoded, size };
}

/** Draws each pair in the pixels of its screen, but no larger than the original is. */
export async function inDevicePixels(pairs) {
  const drawn = new Map();
  for (const pair of pairs) {
    const natural = await sharp(pair.original).metadata();
    const box = pair.box ?? natural;
    const scale = Math.min(pair.density, natural.width / box.width, natural.height / box.height);
    const size = { width: Math.round(box.width * scale), height: Math.round(box.height * scale) };
    const key = `${pair.encoded} ${size.width}`;
    if (!drawn.has(key)) drawn.set(key, { ...(await drawBoth(pair, size)), weight: size.width * size.height });
  }
  return [...drawn.values()];
}

/**
 * Scores each light file at its size in CSS pixels, and divides by the score of an ordinary file that has just those
 * pixels, which is what a 1x screen gets. Up to 1, the dense screen's picture is no worse.
 */
export async function floorRatios(pairs) {
  const ratios = [];
  for (const pair of pairs.filter(({ encoded, box }) => box && DERIVED.test(encoded))) {
    const light = await drawBoth(pair, pair.box);
    const ordinary = { ...light, encoded: await sharp(light.original).avif(ORDINARY_AVIF).toBuffer() };
    const [ours, floor] = await Promise.all([meanScores([light]), meanScores([ordinary])]);
    ratios.push(Object.fromEntries(METRICS.map((metric) => [metric, ours[metric] / floor[metric]])));
  }
  return ratios;
}
