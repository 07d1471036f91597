// Says why an image still weighs too much, although nothing held its markup back.
import type { Settings } from '../../config/settings.js';
import type { Shortfall } from '../held-back.js';
import type { RenderedImage } from './render.js';

/** An image is not done while every screen has to download more than this for it. */
const MAX_LIGHTEST_BYTES = 200_000;
/** A smaller animation has too little to gain from ffmpeg. */
const MIN_ANIMATION_BYTES = 100_000;

/** Returns the image's shortfall, now that its files are known. It is undefined if the image got the full benefit. */
export function shortfallWithFiles(
  { plan, offer, shortfall }: RenderedImage,
  { video }: Settings,
): Shortfall | undefined {
  if (!offer || (shortfall && shortfall.code !== 'already-small')) return shortfall;
  const { original, origin } = plan.asset;
  const offered = offer.sources[0]?.candidates ?? offer.fallback;
  const weights = (offered.length > 0 ? offered : [original]).map(({ bytes = 0 }) => bytes);
  const lacksVideo = origin?.traits.kind === 'animation' && !video.recipeFor(origin.path);
  if (lacksVideo && Math.max(...weights) > MIN_ANIMATION_BYTES) return { code: 'animation' };
  return Math.min(...weights) > MAX_LIGHTEST_BYTES ? { code: 'heavy-file' } : shortfall;
}
