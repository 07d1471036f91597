// Has a larger file loaded for an image that is drawn larger than `sizes` foresaw, as in a lightbox or under a zoom.
import { BOX, GUARD } from '../markers.js';
import { addedSourcesOf, attributeOf, dropCandidates, knownSrcsets } from './take-back.js';

/** Up to this factor, an enlarged picture does not look soft. */
const MAX_STRETCH = 1.15;
/** The images are measured at most once in this time, however busy the page is. */
const INTERVAL_MS = 150;

/** This is the timer of the next measurement, or 0. */
let timer = 0;

function enlargeAll(): void {
  timer = 0;
  // Every size is read before any attribute is written, so the page is laid out at most once.
  const measured = [...document.images].map((image) => [image, image.getBoundingClientRect().width] as const);
  for (const [image, drawn] of measured) {
    if (!image.complete || !knownSrcsets.has(image.srcset)) continue;
    // Only size containment keeps `sizes` from resizing the image. Its token holds the full width.
    const fullWidth = +(/\d+(?=x)/.exec(attributeOf(image, BOX)) as RegExpExecArray);
    if (drawn > +(attributeOf(image, GUARD).split(' ')[1] as string)) dropCandidates(image);
    // With a `w` srcset, `naturalWidth` is the width that `sizes` asked for.
    else if (Math.min(drawn, fullWidth) > image.naturalWidth * MAX_STRETCH) {
      for (const element of [...addedSourcesOf(image), image]) element.sizes = `${drawn}px`;
    }
  }
}

export function scheduleEnlarging(): void {
  timer = timer || setTimeout(enlargeAll, INTERVAL_MS);
}
