import { expect, test } from 'vitest';
import { clip, videoTest } from '../../support/clips.js';
import { apng, bmp, fixture, ico } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import { solid } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

const crop = { left: 0, top: 0, width: '50%', height: '50%' };
const png = await solid([200, 0, 0]).png().toBuffer();

async function expectWithdrawn(sources, config = {}) {
  const { project, names } = await convert(sources, config);
  expect(names.length).toBeGreaterThanOrEqual(Object.keys(sources).length);
  project.configure({ ...config, rules: [{ match: Object.keys(sources), crop }] });
  expect(codes(await project.build())).toEqual(Object.keys(sources).map(() => 'option-invalid'));
  expect(project.list().filter((name) => name !== 'imgpipe.json')).toEqual([]);
}

test('a crop on a file that cannot be cut is an error, and takes away what was published whole', () =>
  expectWithdrawn({
    'a.png': apng(png, png),
    'b.avif': fixture('animated.avif'),
    'c.bmp': bmp(8, 8),
    'd.ico': ico(png),
    'e.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>',
  }));

videoTest('so is a crop on a clip', () => expectWithdrawn({ 'a.mp4': clip() }, { video: true }));

test("and one that a tag's preset or a rule gives to an image of a page", async () => {
  const page = html('<img src="img/a.png" alt="" data-imgpipe-preset="cut"><img src="own.bmp" alt="">');
  const project = createProject(
    { 'src/img/a.png': apng(png, png), 'dist/own.bmp': bmp(8, 8), 'dist/index.html': page },
    { presets: { cut: { crop } }, rules: [{ match: 'own.bmp', crop }] },
  );
  expect(codes(await project.rewrite())).toEqual(['option-invalid', 'option-invalid']);
  expect(project.text('dist/index.html')).toBe(page);
});
