import type { RasterFormat } from '../../formats.js';
import type { Candidate } from '../../markup/candidates.js';
import type { RewriteContext } from '../context.js';
import type { Asset } from './asset.js';

/** The file that a plain URL should name, once it exists. */
export interface FallbackFile {
  isWaiting: boolean;
  get: () => Candidate | undefined;
}

/** The asset's own file if browsers can show it and it has the `format` asked for, or else a full-size conversion. */
export function fallbackFileFor(
  { adoption }: RewriteContext,
  asset: Asset,
  format = asset.original.format,
): FallbackFile {
  if (asset.isShowable && format === asset.original.format) return { isWaiting: false, get: () => asset.original };
  const need = { asset, formats: [format as RasterFormat], widths: [asset.natural.width] };
  return {
    isWaiting: adoption.order(need),
    get: () => adoption.variantsFor(need).find((variant) => variant.format === format),
  };
}
