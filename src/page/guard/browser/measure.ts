// Measures the images. A lazy one gets the file for its real width, and one that has grown gets a larger file.
import { coveringWidthOf } from './covering-width.js';
import { chooseFile, showFile } from './files.js';
import {
  attributeOf,
  dropCandidates,
  nativeGetterOf,
  type Picture,
  type PictureFile,
  pictureOf,
  removeOurs,
} from './take-back.js';

/** Images that are already in the page are measured at most once in this time, however busy the page is. */
const INTERVAL_MS = 150;

/** A script waits for these images. */
export const awaited = new WeakSet<HTMLImageElement>();
/** The page has heard these images load, and must not hear the file that replaces theirs. */
export const replaced = new WeakSet<HTMLImageElement>();

/** The guard wraps `complete` to notice a script that waits, and so asks the browser's own getter. */
const isComplete = nativeGetterOf('complete');

/** Returns the width of the file that the srcset has been narrowed to, or NaN while it still lists several. */
export const fileWidthOf = (image: HTMLImageElement): number => +(/^\S+ (\d+)w$/.exec(image.srcset)?.[1] as string);

/** The old file stays until the new one has arrived, so that the image never has a wrong size. */
function enlarge(image: HTMLImageElement, picture: Picture, file: PictureFile): void {
  const srcset = image.srcset;
  const loader = new Image();
  loader.onload = () => {
    if (image.srcset !== srcset) return;
    replaced.add(image);
    showFile(image, picture, file);
  };
  loader.srcset = file[0];
}

/** A light or dark twin is meant not to load while it is hidden, and a preload may have chosen its file. */
const isTwin = (image: HTMLImageElement): string => attributeOf(image, 'data-imgpipe-twin');

function fitFile(image: HTMLImageElement, picture: Picture, box: DOMRect): void {
  const isLoaded = isComplete.call(image);
  const file = chooseFile(picture, isLoaded ? box.width : coveringWidthOf(box, picture));
  if (isLoaded) {
    if (file[1] > fileWidthOf(image)) enlarge(image, picture, file);
  } else if (image.loading === 'lazy' && !isTwin(image) && file[1] !== fileWidthOf(image))
    showFile(image, picture, file);
}

let timer: number | undefined;
let frame: number | undefined;

function measureAll(): void {
  timer = frame = 0;
  // Every size is read before any attribute is written, so the page is laid out at most once.
  for (const [image, box] of [...document.images].map((one) => [one, one.getBoundingClientRect()] as const)) {
    const picture = pictureOf(image);
    if (picture?.files[0]) {
      if (box.width) fitFile(image, picture, box);
    } else if (box.width > (picture?.limits[0] as number)) dropCandidates(image);
    // A hidden image would have loaded, and a script may show it only once it has.
    if (awaited.has(image) || image.onload || (!box.width && !isTwin(image) && document.readyState !== 'loading'))
      removeOurs(image, ['loading']);
  }
}

export function scheduleMeasuring(): void {
  if (!timer) timer = setTimeout(measureInNextFrame, INTERVAL_MS);
}

/** A browser draws no frame before the page's stylesheets have arrived, so the sizes are then the real ones. */
export function measureInNextFrame(): void {
  if (!frame) frame = requestAnimationFrame(measureAll);
}
