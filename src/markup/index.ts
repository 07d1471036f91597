export type { Manifest, ManifestImage, Variant } from '../manifest.js';
export {
  type GetImageOptions,
  getImage,
  type ImageAttributes,
  type ImageMarkup,
  type ImageUrlOptions,
  imageUrl,
  type RenderImageOptions,
  renderImage,
} from './image.js';
