import type { Config, ImageOptions } from './types.js';

/** A config's preset of the same name overrides one of these key by key. */
export const BUILT_IN_PRESETS: Record<string, ImageOptions> = {
  hero: { widths: [600, 800, 1200, 1600, 2000, 2400], layout: 'full-width' },
  thumbnail: { widths: [200, 400], aspectRatio: '16:9' },
  avatar: { widths: [48, 96, 192], aspectRatio: '1:1' },
  product: { widths: [400, 800, 1200, 1600], aspectRatio: '1:1', fit: 'contain' },
  og: { widths: [1200], aspectRatio: '1200:630', upscale: true, formats: ['jpeg'] },
};

export function presetNamesOf({ presets }: Config): string[] {
  return Object.keys({ ...BUILT_IN_PRESETS, ...presets });
}
