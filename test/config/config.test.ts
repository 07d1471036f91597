import { mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.js';
import { createProject } from '../support/project.js';

const load = (files, options = {}) => loadSettings({ cwd: createProject(files).root, ...options });
const json = (config) => ({ 'imgpipe.config.json': JSON.stringify(config) });
const TYPESCRIPT =
  "import { defineConfig } from 'imgpipe';\r\nconst widths: number[] = [320];\r\nexport default defineConfig({ widths });\r\n";

test('it works with no config file', async () => {
  const project = createProject();
  expect(await loadSettings({ cwd: project.root })).toMatchObject({
    source: project.at('src/img'),
    output: project.at('dist/img'),
    outputPath: 'img',
    base: '/',
  });
});

test.each([
  [
    'TypeScript in a CommonJS project without imgpipe',
    { 'imgpipe.config.ts': TYPESCRIPT, 'package.json': '{"type":"commonjs"}' },
  ],
  ['TypeScript in UTF-16', { 'imgpipe.config.mts': Buffer.from(`\ufeff${TYPESCRIPT}`, 'utf16le') }],
  ['CommonJS', { 'imgpipe.config.js': "module.exports = require('imgpipe').defineConfig({ widths: [320] });" }],
  [
    'a module that imports another',
    {
      'imgpipe.config.mjs': "import widths from './w.ts'; export default { widths };",
      'w.ts': 'export default [320] as number[];',
    },
  ],
  ['JSON with a byte-order mark', { 'imgpipe.config.json': '\ufeff{"widths":[320]}' }],
  ['JSON with comments', { 'imgpipe.config.json': '// A\r\n{ /* B */ "widths": [320], "ignore": ["a//b/*"] } // C' }],
  ['JSON with trailing commas', { 'imgpipe.config.json': '{ "widths": [320,], }' }],
  ['JSON in big-endian UTF-16', { 'imgpipe.config.json': Buffer.from('\ufeff{"widths":[320]}', 'utf16le').swap16() }],
])('a config loads as %s', async (_, files) => {
  expect((await load(files)).recipeFor('a.jpg').widths).toEqual([320]);
});

test('a word is understood in any letter case and in its other spelling, at every level', async () => {
  const configOf = (words) =>
    json({
      ...words,
      presets: { own: words },
      rules: [{ match: 'b*', preset: 'own' }],
      sources: [{ media: 'print', ...words }],
    });
  const typed = {
    formats: ['WEBP', 'jpg', ' Avif '],
    quality: { JPG: 'High' },
    position: 'Centre',
    placeholder: 'colour',
  };
  const listed = {
    formats: ['webp', 'jpeg', 'avif'],
    quality: { jpeg: 'high' },
    position: 'center',
    placeholder: 'color',
  };
  const [actual, expected] = [await load(configOf(typed)), await load(configOf(listed))];
  expect(actual.recipeFor('a.jpg')).toMatchObject(listed);
  for (const name of ['a.jpg', 'b.jpg']) expect(actual.recipeFor(name)).toEqual(expected.recipeFor(name));
});

test('paths are relative to the config file, and options beat it and are relative to cwd', async () => {
  const project = createProject({
    'web/my.json': JSON.stringify({ source: 'photos', site: 'public', html: { lazy: false } }),
  });
  const settings = await loadSettings({
    cwd: project.root,
    config: 'web/my.json',
    site: 'out',
    html: { picture: 'never' },
  });
  expect(settings).toMatchObject({
    source: project.at('web/photos'),
    output: project.at('out/img'),
    html: { lazy: false, picture: 'never' },
  });
});

test("later rules beat earlier ones, a rule's keys beat its preset, and arrays replace", async () => {
  const { recipeFor } = await load(
    json({
      quality: 'low',
      presets: { avatar: { widths: [96, 48], quality: 'high', formats: ['webp'] } },
      rules: [
        { match: 'team/**', preset: 'avatar', quality: 70 },
        { match: ['**/boss.*'], formats: ['avif'] },
      ],
    }),
  );
  expect(recipeFor('a.jpg').quality).toBe('low');
  expect(recipeFor('team/a.jpg')).toMatchObject({ widths: [48, 96], quality: 70, formats: ['webp'] });
  expect(recipeFor('Team/BOSS.JPG')).toMatchObject({ quality: 70, formats: ['avif'] });
});

test.each([
  [{ widhts: [1] }, /widhts is not an option\. Did you mean 'widths'\?/],
  [{ html: { picture: 'alway' } }, /html\.picture cannot be 'alway'.*Did you mean 'always'\?/],
  [{ formats: ['wepb'] }, /formats\[0\] cannot be 'wepb'.*Did you mean 'webp'\?/],
  [{ quality: { jpg: 50, jpeg: 60 } }, /quality cannot be .* Name each format once/],
  [{ widths: ['400'] }, /widths\[0\] cannot be '400'.* without quotes/],
  [{ html: { lazy: 'false' } }, /html\.lazy cannot be 'false'.* without quotes/],
  [{ widths: 400 }, /widths cannot be 400\. Use a list/],
  [{ quality: { avif: 101 } }, /quality\.avif cannot be 101/],
  [{ rules: [{ widths: [1] }] }, /rules\[0\].*match: 'team/],
  [
    { presets: { avatar: {} }, rules: [{ match: '*', preset: 'avatr' }] },
    /rules\[0\]\.preset cannot be 'avatr'.*'avatar'/,
  ],
  [{ base: 'docs' }, /base cannot be 'docs'.*'\/docs\/'/],
  [{ outputUrl: '../x' }, /outputUrl cannot be/],
  [{ limits: { fileSize: 'big' } }, /limits\.fileSize cannot be 'big'/],
  [{ ignore: ['drafts', '!'] }, /ignore\[1\] cannot be '!'\. Use a glob/],
  [{ rules: [{ match: './' }] }, /rules\[0\]\.match cannot be '\.\/'\. Use a glob/],
  [{ html: { pages: ['/'] } }, /html\.pages\[0\] cannot be '\/'\. Use a glob/],
  [{ assetPrefix: ['/cdn/'] }, /assetPrefix cannot be \[/],
  [{ background: ['#fff'] }, /background cannot be \[/],
  [[], /The config cannot be \[\]/],
])('%j is an error that names the key, the value and the fix', async (config, message) => {
  await expect(load(json(config))).rejects.toMatchObject({
    code: 'config-invalid',
    file: expect.stringContaining('imgpipe.config.json'),
    message: expect.stringMatching(message),
  });
});

test.each([
  [{ 'imgpipe.config.json': '{\n  // Two.\n  "widths": [1 2],\n}' }, /line 3, column 16 \(comma expected/],
  [{ 'imgpipe.config.json': '{"widths": [1]} /* open' }, /unexpected end of comment/],
  [{ 'imgpipe.config.json': '{"source": "src\\img"}' }, /write \/ in a path/],
  [{ 'imgpipe.config.json': '{“source”: “img”}' }, /straight double quotes/],
  [{ 'imgpipe.config.json': '{"upscale": True}' }, /lower case/],
  [{ 'imgpipe.config.json': '' }, /the file is empty/],
  [{ 'imgpipe.config.json': Buffer.from('{\n"source":"caf\xe9"}', 'latin1') }, /line 2 is not valid UTF-8/],
  [{ 'imgpipe.config.ts': 'export const widths = [1];' }, /no default export/],
  [{ 'imgpipe.config.ts': 'export default defineConfig({});' }, /import \{ defineConfig \} from 'imgpipe'/],
  [{ 'imgpipe.config.ts': 'export default {' }, /Unexpected token/],
])('a config that cannot be loaded says why (%#)', async (files, message) => {
  await expect(load(files)).rejects.toMatchObject({
    code: 'config-unreadable',
    message: expect.stringMatching(message),
  });
});

test('source and output that overlap, even through a link, are refused', async () => {
  const project = createProject();
  mkdirSync(project.at('src/img'), { recursive: true });
  symlinkSync(project.at('src/img'), project.at('link'), 'junction');
  for (const output of ['src/img', 'src/img/out', 'src', 'link/out'])
    await expect(project.build({ output })).rejects.toMatchObject({ code: 'folders-overlap' });
  expect(project.list('src')).toEqual(['img/']);
});

test('a key that is written with dots is shown in its nested form', async () => {
  await expect(load({ 'imgpipe.config.json': '{"html.measure.allow": []}' })).rejects.toThrow(
    'html.measure.allow is not an option. Write it nested: html: { measure: { allow: … } }',
  );
});
