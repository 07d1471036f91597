// Answers the page's scripts as the author's files would, and notices a script that waits for an image.
import { awaited, scheduleMeasuring } from './measure.js';
import { isOurs, nativeGetterOf, pictureOf, removeOurs } from './take-back.js';

function noteWaiting(image: HTMLImageElement): void {
  awaited.add(image);
  scheduleMeasuring();
}

export function watchScripts(): void {
  const { prototype } = HTMLImageElement;
  const { decode, addEventListener } = prototype;
  // The first two names are in the order of a picture's `size`.
  ['naturalWidth', 'naturalHeight', 'complete'].forEach((name, side) => {
    const native = nativeGetterOf(name);
    Object.defineProperty(prototype, name, {
      get(this: HTMLImageElement) {
        noteWaiting(this);
        // Without lazy loading, every image would have its size by the time of the window's load event.
        const hasSize = this.currentSrc || (isOurs(this, 'loading') && event?.type === 'load');
        return (hasSize && pictureOf(this)?.size[side]) || native.call(this);
      },
    });
  });
  prototype.decode = function (this: HTMLImageElement) {
    removeOurs(this, ['loading']);
    // A decode fails when the guard changes the srcset.
    return decode.call(this).catch(() => decode.call(this));
  };
  prototype.addEventListener = function (this: HTMLImageElement, ...given: Parameters<typeof addEventListener>) {
    // React listens to every image that it renders, whether or not a component waits for it.
    if (given[0] === 'load' && !/__react/.test(Object.keys(this) as unknown as string)) noteWaiting(this);
    addEventListener.call(this, ...given);
  };
}
