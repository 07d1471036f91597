// Writes the attribute that tells the guard about an image.

import type { Candidate } from '../../markup/variant-provider.js';
import { checksum } from '../../page/guard/markers.js';
import { maxWidthOf } from '../assets/widths.js';
import { isContained } from './box-rules.js';
import type { ImagePlan } from './plan.js';

/** Up to this factor, an enlarged picture does not look soft. */
const MAX_STRETCH = 1.15;
/** A srcset that ends at three times the planned width still looks sharp on a dense screen at this share of its widest file. */
const SHARP_SHARE = 0.75;

/**
 * Returns the drawn width in CSS pixels beyond which `src` has to load, because the srcset has no sharp file for it.
 * The result is undefined if the srcset serves every width as well as `src` does.
 */
function srcWidthOf({ asset, srcset, dense, decisions }: ImagePlan, widest: number): number | undefined {
  const strategy = decisions.sizing.choice;
  if (!srcset || strategy === 'natural') return undefined;
  const beyondPlan = srcset.plannedWidth * MAX_STRETCH;
  // Without containment the guard cannot raise `sizes`, as that would resize the image.
  if (!isContained(strategy)) return beyondPlan;
  // A light file that is drawn larger would show its compression.
  if (dense) return beyondPlan;
  if (widest >= asset.natural.width) return undefined;
  const endsAtConfiguredLimit = widest >= maxWidthOf(asset);
  return Math.max(beyondPlan, widest * (endsAtConfiguredLimit ? MAX_STRETCH : SHARP_SHARE));
}

/** `src` is the value that the rewritten tag has, and `candidates` are those of its srcset. */
export function guardAttribute(plan: ImagePlan, src: string, candidates: Candidate[]): string {
  const widest = candidates.at(-1)?.width;
  const srcWidth = widest && srcWidthOf(plan, widest);
  return srcWidth ? `${checksum(src)} ${Math.ceil(srcWidth)}` : checksum(src);
}
