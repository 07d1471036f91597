// Keeps an image from loading its `src` until its variants are known, and then gives it one. A srcset overrides `src`, so
// the hold is a srcset that shows what the image showed before. The page's own code finds `src` as it has set it.
import { BOX, GUARD } from '../../markers.js';
import { BLANK_PICTURE } from '../../tables.js';
import { coveringWidthOf } from '../covering-width.js';
import type { Picture, PictureFile } from '../take-back.js';
import { checksum, fileWidthOf, onError, parseFiles, pictureOf, setOurs, showFile } from './guard.js';
import { blankUrl, candidateUrlOf, fileFor, lookUp, pause } from './lookup.js';

/** A held image's srcset ends in this white space, which browsers ignore and clones inherit. */
const HOLD_MARK = '\f';
export const BLANK_HOLD = blankUrl + HOLD_MARK;
/** A framework sets `src` before it inserts the image, so one outside the document gets this long to arrive. */
const INSERTION_MS = 60;
/** Within this time, the guard starts to load a lazy image whose `complete` has been read. */
const WAKING_MS = 200;

export const isHeld = (image: HTMLImageElement): boolean => image.srcset.endsWith(HOLD_MARK);

/** For each image that was ever held, this resolves when its last hold has ended. */
export const releases = new WeakMap<HTMLImageElement, Promise<unknown>>();

/** The page hears nothing of a hold, and nothing of a variant that fails. */
export function silenceHold(event: Event): void {
  const image = event.target as HTMLImageElement;
  if (!releases.has(image)) return;
  const hasFailed = event.type === 'error';
  if (!image.complete) event.stopImmediatePropagation();
  else if (hasFailed) onError(event);
  // A broken image cannot be measured, and a server that does not know the type of an SVG breaks the blank one.
  if (hasFailed && image.srcset === BLANK_HOLD)
    image.srcset = `data:image/svg+xml,${encodeURIComponent(BLANK_PICTURE)}${HOLD_MARK}`;
}

function endHold(image: HTMLImageElement): void {
  // Chromium and WebKit keep the density of a srcset that is simply removed.
  image.srcset = image.src;
  image.removeAttribute('srcset');
}

/** A script may load the `src` of an image in the page again, to wait for it or to learn its size. One file serves both. */
async function loadedImageOf(src: string): Promise<HTMLImageElement | undefined> {
  const inPage = [...document.images].find((image) => image.src === src && pictureOf(image)?.files[0]);
  if (inPage && !inPage.complete) await pause(WAKING_MS);
  if (inPage && inPage.loading !== 'lazy') await inPage.decode().catch(() => undefined);
  return inPage && fileWidthOf(inPage) ? inPage : undefined;
}

let batch: Promise<unknown> | undefined;

/**
 * All the images of a batch go through each step before any goes on to the next, as each `await` lets the others run.
 * The page is thus laid out once for all of them.
 */
async function release(image: HTMLImageElement): Promise<void> {
  // In a template, the `src` property is not resolved against the page's URL.
  const written = image.getAttribute('src') as string;
  const src = candidateUrlOf(written);
  if (!src) return endHold(image);
  const answer = lookUp(src);
  if (!image.isConnected) await pause(INSERTION_MS);
  const inPage = !image.isConnected && (await loadedImageOf(src));
  const picture = inPage ? undefined : await answer;
  batch ||= pause().then(() => (batch = undefined));
  await batch;
  // The page may have set another `src` or a srcset of its own meanwhile.
  if (!isHeld(image) || image.getAttribute('src') !== written) return;
  // An image that is still in a template is dealt with each time that it is cloned.
  if (image.crossOrigin || image.ownerDocument !== document) return endHold(image);
  setOurs(image, GUARD, checksum(written));
  if (inPage) return showFile(image, pictureOf(inPage) as Picture, parseFiles(inPage.srcset, src)[0] as PictureFile);
  if (!picture || image.closest(picture.exclude)) return endHold(image);
  const isShown = document.contains(image);
  // The layout rule gives the image the natural size of its picture, so that it can be measured before a file is chosen.
  if (isShown) setOurs(image, BOX, picture.size.join('x'));
  await 0;
  // An image that an animation scales up is about to have the width of its layout.
  const drawn = isShown ? Math.max(coveringWidthOf(image.getBoundingClientRect(), picture), image.offsetWidth) : 0;
  await 0;
  showFile(image, picture, fileFor(picture, drawn));
}

/** Call this before the image gets the `src`, as WebKit starts to fetch in that very call. */
export function beginHold(image: HTMLImageElement): void {
  if (isHeld(image)) return;
  const width = image.complete && image.naturalWidth;
  // The picture that is shown has to keep its natural size without `sizes`. With a density, `src` would be a candidate too.
  const claimed = Math.round((fileWidthOf(image) / Number(width) || 1) * innerWidth);
  image.srcset = width ? `${image.currentSrc} ${claimed}w${HOLD_MARK}` : BLANK_HOLD;
}

/** Looks up the `src` of a held image, and ends the hold with the answer. */
export function resolveHold(image: HTMLImageElement): void {
  for (const type of ['load', 'error']) image.addEventListener(type, silenceHold, true);
  releases.set(image, release(image));
}
