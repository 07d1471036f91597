// Chooses one file for an image, and shows it at the natural size of the author's file.
import { BOX, MAX_STRETCH } from '../markers.js';
import { attributeOf, isOurs, type Picture, type PictureFile, pictures, removeOurs, setOurs } from './take-back.js';

export function parseFiles(srcset: string, base: string): PictureFile[] {
  const candidates = [...srcset.matchAll(/([^\s,]\S*) (\d+)w/g)];
  return candidates.map(([, url, width]) => [new URL(url as string, base).href, +(width as string)]);
}

export function chooseFile({ src, size, files, limits: [srcWidth, maxDensity] }: Picture, drawn: number): PictureFile {
  if (drawn > (srcWidth as number)) return [src, size[0] as number];
  return (
    files.find(([, width]) => width * MAX_STRETCH >= drawn * Math.min(devicePixelRatio, maxDensity as number)) ||
    (files.at(-1) as PictureFile)
  );
}

/** With one candidate, and `sizes` at the natural width, a file of any width has the natural size of the author's. */
export function showFile(image: HTMLImageElement, picture: Picture, [url, width]: PictureFile): void {
  const srcset = `${url} ${width}w`;
  pictures.set(srcset, picture).set(url, picture);
  // WebKit fetches at each change, so in the other order it would fetch the widest file of the old list.
  setOurs(image, 'srcset', srcset);
  setOurs(image, 'sizes', `${picture.size[0]}px`);
}

/** Takes away the added dimensions, and the layout rules whose tokens the pattern matches. */
export function releaseBox(image: HTMLImageElement, tokens: RegExp): void {
  removeOurs(image, ['width', 'height']);
  if (isOurs(image, BOX)) setOurs(image, BOX, attributeOf(image, BOX).replace(tokens, ''));
}
