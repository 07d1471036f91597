import type { ManifestImage, ManifestVideo, Variant } from '../base/manifest.js';
import type { Recipe } from '../config/recipe.js';
import type { ImageInfo } from '../media/image/targets.js';

export type UnmadeVariant = Omit<Variant, 'bytes' | 'hash'>;

/** An image that is in an output folder. One that was only read from a manifest has no `info` and no `recipe`. */
export interface PublishedImage {
  /** The path of its mirror file, which is also its key in the manifest. */
  mirror: string;
  entry: ManifestImage;
  info?: ImageInfo;
  recipe?: Recipe;
  /** A poster that is made from a clip has no file in `source`. Its frame is this TIFF in the cache. */
  frameFile?: string;
  /** The recipe lists these variants too, and they were not asked for. */
  unmade?: UnmadeVariant[];
}

/** A clip that is in an output folder. `mirror` is the path of its H.264 file, and its key in the manifest. */
export interface PublishedVideo {
  mirror: string;
  entry: ManifestVideo;
}
