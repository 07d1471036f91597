// Tells whether the site shows less or other than an original does. The report must not embed such an original.
import path from 'node:path';
import { namesIn } from '../../base/files/atomic.js';
import { pathWithin } from '../../base/paths.js';
import type { Recipe } from '../../config/recipe.js';
import type { Settings } from '../../config/settings.js';
import { isAltered } from '../../media/image/geometry.js';
import { isRemote, rulePathOf } from '../../media/remote/names.js';
import { stemKey } from '../../mirror/plan/plan.js';
import { isSidecar, readSidecar } from '../../mirror/sources/sidecar.js';
import type { ImageWeight } from '../weights.js';

/** Lists the recipes that an original may have. One that cannot be known is undefined. */
function recipesOf({ original: { file }, namedPath }: ImageWeight, settings: Settings): (Recipe | undefined)[] {
  if (isRemote(namedPath)) return [settings.recipeFor(rulePathOf(new URL(namedPath)))];
  const source = pathWithin(settings.source, file);
  const recipe = settings.recipeFor(source ?? pathWithin(settings.site, file) ?? namedPath);
  const folder = path.dirname(file);
  const names = source === undefined ? [] : namesIn(folder);
  const sidecar = names.find(isSidecar);
  if (!sidecar) return [recipe];
  // A source inherits the entry of one that it supersedes, such as the RAW beside a JPEG.
  const entries = [...readSidecar(path.join(folder, sidecar), names, settings.presetNames).entries]
    .filter(([name]) => stemKey(name) === stemKey(path.basename(file)))
    .map(([, entry]) => (entry ? settings.extendRecipe(recipe, entry) : undefined));
  return [recipe, ...entries];
}

export function mayBeAltered(weight: ImageWeight, settings: Settings): boolean {
  const { preset } = weight;
  if (preset && !settings.presetNames.includes(preset)) return true;
  return recipesOf(weight, settings).some((own) => {
    const recipe = own && preset ? settings.extendRecipe(own, { preset }) : own;
    return !recipe || isAltered(recipe) || recipe.sources.length > 0;
  });
}
