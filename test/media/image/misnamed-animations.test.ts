import sharp from 'sharp';
import { expect, test } from 'vitest';
import { apng, fixture } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import { animation, solid } from '../../support/pictures.js';

const delay = [50, 120, 300];

test.each([
  ['gif', 'a.jpg', 'a.jpg'],
  ['gif', 'a.avif', 'a.avif'],
  ['webp', 'a.png', 'a.png'],
  ['gif', 'a.heic', 'a.gif'],
])('an animated %s named %s moves in every file', async (type, name, mirror) => {
  const sources = { [name]: animation(80, 40, delay)[type]({ delay }) };
  const { file, names, diagnostics } = await convert(sources, { widths: [20, 40] });
  expect(diagnostics).toEqual([]);
  expect(names).toEqual(expect.arrayContaining([mirror, 'a-20w.webp']));
  for (const one of names) expect(await sharp(file(one)).metadata()).toMatchObject({ pages: 3, delay });
});

test('an APNG and an animated AVIF are copied under any name', async () => {
  const png = await solid([200, 0, 0]).png().toBuffer();
  const { file, source, names } = await convert({ 'a.jpg': apng(png, png), 'b.png': fixture('animated.avif') });
  expect(names).toEqual(['a.jpg', 'b.png']);
  expect(file('a.jpg').equals(source('a.jpg'))).toBe(true);
  expect(file('b.png').includes('stsz')).toBe(true);
});
