import { expect, test } from 'vitest';
import { RAW_CONTAINERS } from '../../support/containers.js';
import { jpeg } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';

const ONE = await jpeg();
const CONFIG = { formats: [], rules: [{ match: '**', widths: [32], aspectRatio: 2 }] };
const withSidecar = (content, name = 'images.json') =>
  createProject({ 'src/img/a.jpg': ONE, 'src/img/b.jpg': ONE, [`src/img/${name}`]: content }, CONFIG);
const TEXT = JSON.stringify(
  { 'A.JPG': { alt: 'Café', caption: '<b>', data: { rank: 1 }, preset: 'avatar', widths: [20] } },
  null,
  2,
);

test.each([
  ['UTF-8', TEXT],
  ['UTF-8 with a byte-order mark and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}`],
  [
    'JSON with comments and trailing commas',
    `// Day one\n${TEXT.replace('20', '20, /* px */').replace(/\n}$/, ',\n}')}`,
  ],
  ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
])('a sidecar in %s reaches the manifest, beats the rules and is not published', async (_, content) => {
  const project = withSidecar(content, 'Images.JSON');
  expect((await project.build()).diagnostics).toEqual([]);
  expect(project.manifest().images).toMatchObject({
    'a.jpg': { alt: 'Café', caption: '<b>', data: { rank: 1 }, width: 20, height: 20 },
    'b.jpg': { width: 32, height: 16 },
  });
  expect(project.list()).toEqual(['a.jpg', 'b.jpg', 'imgpipe.json']);
});

test('a syntax error gives line and column, on every run, and the folder stays as it was', async () => {
  const project = withSidecar(TEXT);
  await project.build();
  const good = project.snapshot();
  project.write({ 'src/img/images.json': '{\n  "a.jpg": { "alt": lake }\n}' });
  for (const _ of [1, 2])
    expect((await project.build()).diagnostics).toMatchObject([
      { level: 'error', line: 2, message: expect.stringContaining('line 2, column 21') },
    ]);
  expect(project.snapshot()).toEqual(good);
});

test('a wrong option names its line and costs one image; a wrong name is a warning', async () => {
  const project = withSidecar('{\n"a.jpg": {\n"fit": "covr" },\n"lake.jpg": {} }');
  expect((await project.build()).diagnostics).toMatchObject([
    { code: 'option-invalid', line: 3, message: expect.stringMatching(/^a\.jpg: fit cannot be 'covr'.*'cover'/) },
    { level: 'warn', line: 4 },
  ]);
  expect(Object.keys(project.manifest().images)).toEqual(['b.jpg']);
});

test('format names are understood as people type them, and null is an empty field', async () => {
  const project = withSidecar('{"a.jpg": {"formats": ["WEBP", "jpg"], "alt": null, "caption": null, "data": null}}');
  expect((await project.build()).diagnostics).toEqual([]);
  expect(project.list()).toEqual(['a.jpg', 'a.webp', 'b.jpg', 'imgpipe.json']);
  expect(project.text('dist/img/imgpipe.json')).not.toContain('null');
});

test.each(['a.jpg', 'A.JPG'])('a second entry for an image, as %s, is a warning on its line', async (key) => {
  const project = withSidecar(`{\n// Old\n"a.jpg": {"alt": "First"},\n"${key}": {"alt": "Second"},\n}`);
  expect((await project.build()).diagnostics).toMatchObject([{ level: 'warn', code: 'option-invalid', line: 4 }]);
  expect(project.manifest().images['a.jpg'].alt).toBe('Second');
});

test('a JPEG takes over the entry of the RAW that it beats', async () => {
  const project = withSidecar('{"a.ARW":{"alt":"Kept"}}');
  project.write({ 'src/img/a.ARW': RAW_CONTAINERS.ARW(ONE, 1) });
  expect(codes(await project.build())).toEqual(['superseded']);
  expect(project.manifest().images['a.jpg']).toMatchObject({ alt: 'Kept' });
});

test('a sidecar is watched, and a new caption encodes nothing', async () => {
  const project = withSidecar('{}');
  const watcher = await project.watch();
  const seen = watcher.events.length;
  project.write({ 'src/img/images.json': '{"a.jpg":{"caption":"New"}}' });
  await expect.poll(() => project.manifest().images['a.jpg'].caption).toBe('New');
  expect(watcher.events.slice(seen).filter(({ type }) => type === 'progress')).toEqual([]);
  project.write({ 'src/img/images.json': '{"a.jpg":{"aspectRatio":false}}' });
  await expect.poll(() => project.manifest().images['a.jpg'].height).toBe(24);
});
