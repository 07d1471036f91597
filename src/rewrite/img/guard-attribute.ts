// Writes the attribute that tells the guard about an image.
import type { Candidate } from '../../markup/variant-provider.js';
import { checksum } from '../../page/guard/markers.js';
import { maxDensityOf } from '../assets/script-variants.js';
import { maxWidthOf } from '../assets/widths.js';
import type { ImagePlan } from './plan.js';

/** Up to this factor, an enlarged picture does not look soft. */
const MAX_STRETCH = 1.15;
/** A srcset that ends at three times the planned width still looks sharp on a dense screen at this share of its widest file. */
const SHARP_SHARE = 0.75;
/** No image is drawn this wide. */
const NEVER = 99999;

/** Returns the drawn width in CSS pixels beyond which `src` has to load, because the srcset has no sharp file for it. */
function srcWidthOf({ asset, srcset, dense, decisions, guardChooses }: ImagePlan, widest: number): number {
  if (!srcset || decisions.sizing.choice === 'natural') return NEVER;
  const beyondPlan = srcset.plannedWidth * MAX_STRETCH;
  // A light file that is drawn larger would show its compression.
  if (dense || !guardChooses) return Math.ceil(beyondPlan);
  if (widest >= asset.natural.width) return NEVER;
  const endsAtConfiguredLimit = widest >= maxWidthOf(asset);
  return Math.ceil(Math.max(beyondPlan, widest * (endsAtConfiguredLimit ? MAX_STRETCH : SHARP_SHARE)));
}

/** `src` is the value that the rewritten tag has, and `candidates` are those of its srcset. */
export function guardAttribute(plan: ImagePlan, src: string, candidates: Candidate[]): string {
  const widest = candidates.at(-1)?.width;
  const ownLimit = plan.own?.drawnWidth ?? Infinity;
  if (ownLimit < Infinity) return `${checksum(src)} ${Math.ceil(ownLimit * MAX_STRETCH)}`;
  if (!widest) return checksum(src);
  const { width, height } = plan.asset.natural;
  const forChoosing = plan.guardChooses ? [maxDensityOf(plan.asset), width, height] : [];
  return [checksum(src), srcWidthOf(plan, widest), ...forChoosing].join(' ');
}
