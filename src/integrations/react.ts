import {
  createElement,
  type ForwardRefExoticComponent,
  forwardRef,
  type ImgHTMLAttributes,
  type RefAttributes,
  version,
} from 'react';
import { type GetImageOptions, getImage, type Manifest } from '../markup/index.js';

export interface ImageProps
  extends Omit<ImgHTMLAttributes<HTMLImageElement>, keyof GetImageOptions | 'src' | 'srcSet' | 'children'>,
    GetImageOptions {
  /** The contents of `imgpipe.json`. */
  manifest: Manifest;
  /** The image's path under the source folder. */
  src: string;
  /** A description of the image, or `''` if it is only decoration. */
  alt: string;
}

/** React 18 warns about `fetchPriority`, and React 19 warns about `fetchpriority`. */
const FETCH_PRIORITY = Number.parseInt(version, 10) >= 19 ? 'fetchPriority' : 'fetchpriority';

/** Renders an image from the manifest, alike on the server and in the browser. Its ref points to the `<img>`. */
export const Image: ForwardRefExoticComponent<ImageProps & RefAttributes<HTMLImageElement>> = forwardRef(function Image(
  { manifest, src: path, alt, baseUrl, sizes, width, height, priority, loading, picture, ...others },
  ref,
) {
  const { attributes, sources } = getImage(manifest, path, {
    alt,
    baseUrl,
    sizes,
    width,
    height,
    priority,
    loading,
    picture,
  });
  if (attributes.alt === undefined)
    throw new TypeError(`<Image src="${path}"> has no alt. Say what it shows, or write alt="" if it is decoration.`);
  const { src, srcset, fetchpriority, ...rest } = attributes;
  const image = createElement('img', { ...rest, [FETCH_PRIORITY]: fetchpriority, ...others, srcSet: srcset, src, ref });
  if (sources.length === 0) return image;
  const elements = sources.map(({ srcset: srcSet, ...source }) => createElement('source', { ...source, srcSet }));
  return createElement('picture', null, ...elements, image);
});
