import { createRecipes } from '../../src/config/recipe.js';
import { decode } from '../../src/media/image/decode.js';
import { rethrowReadFailure } from '../../src/media/image/error.js';

/** Decodes a file in this process, as a worker would. `at` takes shares of the width and height, and returns RGBA. */
export async function decodeFile(bytes, extensionFormat, options = {}) {
  const request = { extensionFormat, recipe: createRecipes(options).recipeFor('') };
  const decoded = await decode(bytes, request, async () => {}).catch(rethrowReadFailure);
  const at = (x, y) => {
    const { data, width, height, channels } = decoded.pixels;
    const start = (Math.floor(y * height) * width + Math.floor(x * width)) * channels;
    return [...data.subarray(start, start + channels), 255].slice(0, 4);
  };
  return { ...decoded, at };
}

export const cornersOf = ({ at }) => [at(0.25, 0.25), at(0.75, 0.25), at(0.25, 0.75), at(0.75, 0.75)];
