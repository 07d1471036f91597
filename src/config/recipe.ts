import { createRequire } from 'node:module';
import type { Config, ImageOptions } from './types.js';

/** Every image option of one image, resolved. Widths are ascending and distinct. */
export type Recipe = Required<ImageOptions>;

const DEFAULTS: Recipe = {
  widths: [400, 600, 800, 1200, 1600, 2400],
  mirror: 'capped',
  formats: ['avif', 'webp'],
  quality: 'mid',
  metadata: 'strip',
  raw: 'auto',
  lossless: 'auto',
  effort: 'balanced',
};

function merge(layers: (ImageOptions | undefined)[]): Recipe {
  const entries = Object.entries(DEFAULTS).map(([key, fallback]) => {
    const given = layers.map((layer) => layer?.[key as keyof Recipe]).findLast((value) => value !== undefined);
    return [key, given ?? fallback];
  });
  const recipe = Object.fromEntries(entries) as Recipe;
  return { ...recipe, widths: [...new Set(recipe.widths)].sort((a, b) => a - b) };
}

/** Tests a path against globs, in any letter case and Unicode form. A glob that starts with `!` takes paths out. */
export function globMatcher(globs: string[]): (path: string) => boolean {
  if (globs.length === 0) return () => false;
  const picomatch: typeof import('picomatch') = createRequire(import.meta.url)('picomatch');
  const isNegative = (glob: string): boolean => /^!(?!\()/.test(glob);
  const tidy = (glob: string): string => glob.normalize().replace(/^\.?\/|\/$/g, '');
  const wanted = globs.filter((glob) => !isNegative(glob)).map(tidy);
  const ignore = globs.filter(isNegative).map((glob) => tidy(glob.slice(1)));
  const matches = picomatch(wanted.length > 0 ? wanted : '**', { nocase: true, dot: true, ignore });
  return (path) => matches(path.normalize());
}

/** Images that match the same rules share one recipe object. */
export function recipeResolver(config: Config): (path: string) => Recipe {
  const rules = (config.rules ?? []).map((rule, index) => ({ rule, index, matches: globMatcher([rule.match].flat()) }));
  const known = new Map<string, Recipe>();
  return (path) => {
    const matched = rules.filter(({ matches }) => matches(path));
    const key = matched.map(({ index }) => index).join();
    const recipe =
      known.get(key) ?? merge([config, ...matched.flatMap(({ rule }) => [config.presets?.[rule.preset ?? ''], rule])]);
    known.set(key, recipe);
    return recipe;
  };
}
