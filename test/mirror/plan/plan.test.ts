import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatOfName, isWebFormat } from '../../../src/base/formats.js';
import { createRecipes } from '../../../src/config/recipe.js';
import { targetsFor } from '../../../src/media/image/targets.js';
import { nameGroupOf } from '../../../src/mirror/plan/names.js';
import { findLosers, planGroup } from '../../../src/mirror/plan/plan.js';

function plan(sources, formats = ['webp']) {
  const recipe = createRecipes({ widths: [400, 800], formats }).recipeFor('');
  const losers = findLosers(sources);
  const candidates = sources
    .filter((source) => !losers.has(source))
    .map((source) => {
      const extensionFormat = formatOfName(source);
      const size = { width: 800, height: 600 };
      const info = {
        ...size,
        source: size,
        kind: 'photo',
        format: isWebFormat(extensionFormat) ? extensionFormat : 'jpeg',
      };
      return { state: 'known', source, info, targets: targetsFor(info, { extensionFormat, recipe }) };
    });
  return Object.fromEntries(
    planGroup(candidates).images.map(({ source, files }) => [source, files.map(({ path }) => path)]),
  );
}

test('a web format beats TIFF, which beats HEIC, which beats RAW, in any letter case', () => {
  expect(plan(['a.ARW', 'a.heic', 'a.tif', 'A.JPG'])).toEqual({ 'A.JPG': ['A.JPG', 'A-400w.webp', 'A.webp'] });
  expect(Object.keys(plan(['a.ARW', 'a.heic', 'a.tif']))).toEqual(['a.tif']);
  expect(Object.keys(plan(['a.ARW', 'a.heic']))).toEqual(['a.heic']);
  expect(plan(['a.nef', 'a.arw'])).toEqual({ 'a.arw': ['a.jpg', 'a-400w.webp', 'a.webp'] });
  expect(Object.keys(plan(['x/a.jpg', 'y/a.arw']))).toHaveLength(2);
});

test("a mirror's name always wins, then the JPEG's variants, and the others take their whole name as the stem", () => {
  expect(plan(['a.png', 'a.jpg'])).toEqual({
    'a.jpg': ['a.jpg', 'a-400w.webp', 'a.webp'],
    'a.png': ['a.png', 'a.png-400w.webp', 'a.png.webp'],
  });
  expect(plan(['a.jpg', 'a.webp'])).toEqual({
    'a.jpg': ['a.jpg', 'a.jpg-400w.webp', 'a.jpg.webp'],
    'a.webp': ['a.webp', 'a-400w.webp'],
  });
  expect(plan(['a.jpg', 'A-400W.webp'])['a.jpg']).toEqual(['a.jpg', 'a.jpg-400w.webp', 'a.jpg.webp']);
});

test('any set of names gives distinct files, whatever their order, and each family can be planned alone', () => {
  const name = fc
    .tuple(
      fc.constantFrom('a', 'A', 'b', 'a.png', 'a.jpg', 'a.png~2'),
      fc.constantFrom('', '', '-400w'),
      fc.constantFrom('.jpg', '.png', '.webp', '.avif', '.heic', '.ARW'),
    )
    .map((parts) => parts.join(''));
  const property = fc.property(
    fc.uniqueArray(name, { maxLength: 10, selector: (text) => text.toLowerCase() }),
    (sources) => {
      const formats = ['avif', 'webp', 'jpeg'];
      const whole = plan(sources, formats);
      const paths = Object.values(whole).flat();
      expect(new Set(paths.map((path) => path.toLowerCase())).size).toBe(paths.length);
      expect(plan(sources.toReversed(), formats)).toEqual(whole);
      for (const [source, files] of Object.entries(whole)) {
        expect(new Set(files.map(nameGroupOf))).toEqual(new Set([nameGroupOf(source)]));
        expect(
          plan(
            sources.filter((other) => nameGroupOf(other) === nameGroupOf(source)),
            formats,
          )[source],
        ).toEqual(files);
      }
    },
  );
  fc.assert(property, { seed: 7, numRuns: 400 });
});
