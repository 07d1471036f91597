import { renameSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encodePath } from '../../src/markup/url.js';
import { clip, videoTest } from '../support/clips.js';
import { dng, fixture, SECRET, withExif } from '../support/containers.js';
import { animation, expectColour, jpeg, pixelsOf, solid } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { createBucket, s3Test } from '../support/s3/buckets.js';
import { pictureIn, startServer } from '../support/server.js';

const CONFIG = { widths: [24, 48], effort: 'fast', cacheDir: 'cache' };
const PHOTO = await jpeg(64, 48);
const flat = (colour) => solid(colour).png().toBuffer();

test("every name that a build writes gets the build's bytes, the manifest too, and the two share the cache", async () => {
  const files = {
    'src/img/lake.jpg': withExif(PHOTO),
    'src/img/lake.dng': dng(),
    'src/img/lake.png': await flat([200, 0, 0, 128]),
    'src/img/raw.dng': dng(),
    'src/img/phone.HEIC': fixture('quadrants.heic'),
    'src/img/loop.gif': await animation(40, 30, [100, 100]).gif().toBuffer(),
    'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>',
    'src/img/e\u0301te\u0301/a b,%+#.jpg': await jpeg(40, 30, 2),
    'src/img/people/ana.jpg': await jpeg(64, 48, 3),
    'src/img/people/bo.jpg': await jpeg(64, 48, 4),
    'src/img/people/images.json': JSON.stringify({ 'ana.jpg': { alt: 'Ana', preset: 'avatar', placeholder: 'color' } }),
    'src/img/hashed/a.jpg': await jpeg(64, 48, 5),
    'src/img/hashed/a.png': await flat([0, 90, 0]),
    'src/img/drafts/secret.jpg': PHOTO,
    'src/img/.hidden.jpg': PHOTO,
    'src/img/notes.txt': 'private',
  };
  const rules = [
    { match: 'hashed/**', filename: '[hash]-[name]-[width].[ext]' },
    { match: 'people/bo.jpg', formats: ['jpeg'], quality: 30 },
  ];
  const config = { ...CONFIG, rules, ignore: ['drafts/**'], base: '/my blog/', outputUrl: '/media/photos/' };
  const built = createProject(files, config);
  await built.build();
  const names = built.list('dist/media/photos');
  const project = createProject(files, config);
  const server = await startServer(project);
  expect(project.has('cache'), 'nothing is encoded before it is asked for').toBe(false);

  const urlOf = (name) => encodePath(`/my blog/media/photos/${name}`);
  const differing = [];
  // In reverse order, most sources are first asked for by a variant's name.
  for (const name of [...names.filter((one) => one !== 'imgpipe.json').reverse(), 'imgpipe.json']) {
    const { status, body } = await server.get(urlOf(name.normalize()));
    if (status !== 200 || !body.equals(built.read(`dist/media/photos/${name}`))) differing.push(`${status} ${name}`);
  }
  expect(names.length, 'names that the build wrote').toBeGreaterThan(40);
  expect(differing).toEqual([]);
  expect(server.encodes(), 'files encoded').toBe(names.length - 1);
  expect(project.has('dist'), 'the server wrote a site').toBe(false);
  expect((await server.get(urlOf('lake.jpg'))).body.includes(SECRET), 'the mirror has a serial number').toBe(false);

  const hashed = names.find((name) => /^hashed\/\w{8}-a-24\.webp$/.test(name));
  expect((await server.get(urlOf(hashed))).headers['cache-control']).toContain('immutable');
  expect((await server.get(urlOf('hashed/a.jpg'))).headers['cache-control']).toBe('no-cache');
  const unpublished = `drafts/secret.jpg .hidden.jpg notes.txt people/images.json LAKE.jpg lake-25w.webp lake-24w.jpg
    people/bo-24w.webp loop-24w.avif hashed/00000000-a-24.webp hashed/a-24w.webp logo-24w.webp`;
  for (const name of unpublished.split(/\s+/)) expect(await server.statusOf(urlOf(name)), name).toBe(404);
  expect(await server.statusOf('/media/photos/lake.jpg'), 'a URL without the base').toBe(404);
  for (const [source, mirror] of Object.entries({ 'lake.dng': 'lake.jpg', 'phone.HEIC': 'phone.jpg' })) {
    const { status, headers } = await server.get(`${urlOf(source)}?w=24`);
    expect({ status, location: headers.location }).toEqual({ status: 302, location: `${urlOf(mirror)}?w=24` });
  }

  expect((await project.build()).encoded, 'sources that a later build encodes').toBe(0);
  const afterBuild = await startServer(built);
  for (const name of names) await afterBuild.get(urlOf(name));
  expect(afterBuild.encodes(), 'files that a server encodes after a build').toBe(0);
});

test('the manifest is right when it is the first thing asked for, and leaves out a damaged source', async () => {
  const project = createProject({ 'src/img/a.jpg': PHOTO, 'src/img/in/b.jpg': PHOTO, 'src/img/bad.jpg': 'no' }, CONFIG);
  const { text } = await (await startServer(project)).get('/img/imgpipe.json');
  await project.build({ cacheDir: 'other-cache' });
  expect(Object.keys(JSON.parse(text).images)).toEqual(['a.jpg', 'in/b.jpg']);
  expect(text).toBe(project.text('dist/img/imgpipe.json'));
});

test('the next request sees a new, changed or deleted source, folder or sidecar, whatever a build left', async () => {
  const red = await flat([200, 0, 0]);
  const project = createProject({ 'src/img/a.png': red, 'src/img/old.png': red }, CONFIG);
  await project.build();
  project.write({ 'dist/img/own.png': red });
  const server = await startServer(project);
  const colourAt = async (path) => (await pixelsOf((await server.get(path)).body)).at(0.5, 0.5);
  const { etag } = (await server.get('/img/a-24w.webp')).headers;

  const { mtime } = statSync(project.at('src/img/a.png'));
  project.write({ 'src/img/a.png': await flat([0, 0, 200]) });
  utimesSync(project.at('src/img/a.png'), mtime, mtime);
  expectColour(await colourAt('/img/a-24w.webp'), [0, 0, 200]);
  expect((await server.get('/img/a-24w.webp', { headers: { 'if-none-match': etag } })).status).toBe(200);

  expect(await server.statusOf('/img/new/deep/b.png')).toBe(404);
  project.write({ 'src/img/new/deep/b.png': red });
  expectColour(await colourAt('/img/new/deep/b.png'), [200, 0, 0]);
  renameSync(project.at('src/img/new'), project.at('src/img/moved'));
  expect(await server.statusOf('/img/new/deep/b.png'), 'the old folder').toBe(404);
  expect(await server.statusOf('/img/moved/deep/b.png'), 'the new folder').toBe(200);

  for (const [aspectRatio, size] of Object.entries({ '1:1': '24x24', '2:1': '24x12' })) {
    project.write({ 'src/img/images.json': JSON.stringify({ 'a.png': { aspectRatio } }) });
    expect(await pictureIn(await server.get('/img/a-24w.webp'))).toBe(`image/webp ${size}`);
  }

  project.remove('src/img/old.png');
  expect(project.has('dist/img/old-24w.webp'), 'the build left a file').toBe(true);
  for (const name of ['old.png', 'old-24w.webp']) expect(await server.statusOf(`/img/${name}`), name).toBe(404);
  expect(await server.statusOf('/img/own.png'), "the site's own file in the output folder").toBe(200);

  project.remove('src');
  expect(await server.statusOf('/img/old-24w.webp'), 'a site that is deployed without its sources').toBe(200);
});

test('a damaged source costs its own URLs, is reported once, and keeps its last good files', async () => {
  const project = createProject({ 'src/img/built.jpg': PHOTO, 'photos/linked.jpg': PHOTO }, CONFIG);
  await project.build();
  project.write({
    'src/img/built.jpg': '',
    'src/img/cut.jpg': PHOTO.subarray(0, 900),
    'src/img/cut.png': await flat([0, 90, 0]),
    'src/img/doubt/a.jpg': PHOTO,
    'src/img/doubt/images.json': '{',
  });
  symlinkSync(project.at('photos/linked.jpg'), project.at('src/img/linked.jpg'));
  const server = await startServer(project);
  for (const name of ['cut.jpg', 'cut.jpg?w=24', 'cut.jpg', 'doubt/a-24w.webp']) {
    const { status, text, headers } = await server.get(`/img/${name}`);
    expect({ status, cache: headers['cache-control'] }, name).toEqual({ status: 500, cache: 'no-store' });
    expect(text).toMatch(/\[(truncated|option-invalid)\]/);
    expect(text).not.toContain(project.root);
  }
  expect(await pictureIn(await server.get('/img/cut-24w.webp')), 'a source of the same name').toBe('image/webp 24x18');
  expect((await server.get('/img/built-24w.avif')).body).toEqual(project.read('dist/img/built-24w.avif'));
  expect(server.diagnostics().map(({ code, file }) => `${code} ${file}`)).toEqual([
    `truncated ${project.at('src/img/cut.jpg')}`,
    `option-invalid ${project.at('src/img/doubt/images.json')}`,
    `empty-file ${project.at('src/img/built.jpg')}`,
  ]);

  project.write({ 'src/img/cut.jpg': PHOTO });
  expect(await server.statusOf('/img/cut.jpg'), 'the mended source').toBe(200);
  expect(await server.statusOf('/img/linked.jpg'), 'a linked source, which a build publishes too').toBe(200);
  project.remove('photos');
  expect(await server.statusOf('/img/linked.jpg'), 'a link to nothing').toBe(404);
});

videoTest("a clip's files, its poster and its entry in the manifest are sent as they were built", async () => {
  const source = clip({ extension: 'mov', args: '-metadata location=+51.5334-000.1255/' });
  const config = { ...CONFIG, formats: ['webp'], video: { formats: ['hls'] } };
  const project = createProject({ 'src/img/a.mov': source, 'src/img/b.jpg': PHOTO }, config);
  await project.build();
  const server = await startServer(project);
  expect(project.list()).toEqual(expect.arrayContaining(['a.mp4', 'a.m3u8', 'a.poster.jpg', 'a.poster-24w.webp']));
  for (const name of project.list()) {
    const { status, body } = await server.get(`/img/${name}`);
    const isSame = body.equals(project.read(`dist/img/${name}`));
    expect({ status, isSame }, name).toEqual({ status: 200, isSame: true });
  }
  expect(await pictureIn(await server.get('/img/a.poster.jpg?w=20&format=webp'))).toBe('image/webp 24x16');
  expect(await server.statusOf('/img/a.mov'), 'the source').toBe(404);
  project.remove('src/img/a.mov');
  for (const name of project.list().filter((file) => file.startsWith('a.')))
    expect(await server.statusOf(`/img/${name}`), `${name}, once its source is gone`).toBe(404);
});

s3Test('a server takes files from the remote cache, and adds none to it', async () => {
  const bucket = await createBucket();
  const config = { ...CONFIG, formats: ['webp'], remoteCache: bucket.at('cache') };
  const built = createProject({ 'src/img/a.jpg': PHOTO }, config);
  await built.build();
  const keys = await bucket.keys();
  const server = await startServer(createProject({ 'src/img/a.jpg': PHOTO }, config));
  expect((await server.get('/img/a-24w.webp')).body).toEqual(built.read('dist/img/a-24w.webp'));
  expect(server.encodes(), 'files encoded').toBe(0);
  expect(await pictureIn(await server.get('/img/a.jpg?w=24')), 'a file that no build made').toBe('image/jpeg 24x18');
  expect(await bucket.keys()).toEqual(keys);
});
