// All that the decisions about one `<img>` are made from.
import type { Style } from '../../page/css/style.js';
import type { AttributeTrial, WrapperTrial } from '../../page/layout/selector-safety.js';
import type { Asset } from '../assets/asset.js';
import type { Page } from '../page.js';
import type { ImageConstraints } from './constraints.js';
import type { FoundImage } from './find.js';

export interface ImageInput extends FoundImage {
  page: Page;
  asset: Asset;
  style: Style;
  constraints: ImageConstraints;
  /** The author preloads its file. */
  isPreloaded: boolean;
  /** Tells whether every selector of the page would match as before if the image got these attributes. */
  isUnnoticed: AttributeTrial;
  wrappers: WrapperTrial;
}
