import type { Recipe } from '../config/recipe.js';
import type { ImageInfo } from '../image/targets.js';
import type { ManifestImage } from '../manifest.js';

/** An image that is in an output folder. One that was only read from a manifest has no `info` and no `recipe`. */
export interface PublishedImage {
  /** The path of its mirror file, which is also its key in the manifest. */
  mirror: string;
  entry: ManifestImage;
  info?: ImageInfo;
  recipe?: Recipe;
}
