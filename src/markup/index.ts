export type { Manifest, ManifestImage, ManifestVideo, Variant } from '../base/manifest.js';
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
export { type GetVideoOptions, getVideo, type RenderVideoOptions, renderVideo, type VideoMarkup } from './video.js';
