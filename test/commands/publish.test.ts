import { mkdirSync, symlinkSync, truncateSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect } from 'vitest';
import { clip, hasFfmpeg } from '../support/clips.js';
import { withExif } from '../support/containers.js';
import { jpeg } from '../support/pictures.js';
import { codes } from '../support/project.js';
import { s3Test } from '../support/s3/buckets.js';
import { expectPublished, siteAndBucket } from '../support/s3/publishing.js';
import { html } from '../support/site.js';

const IMMUTABLE = 'public, max-age=31536000, immutable';
const REVALIDATE = 'public, max-age=0, must-revalidate';

s3Test('a rewritten site arrives with the right types, and only names that imgpipe hashed are immutable', async () => {
  const config = { widths: [32, 64], filename: '[name]-[width].[hash].[ext]', html: { styles: 'file' } };
  const { site, bucket } = await siteAndBucket(
    {
      'index.html': html('<img src="img/lake.jpg" alt=""><img src="own.jpg" alt=""><script>self.a = 1</script>'),
      'own.jpg': await jpeg(64, 48, 2),
      about: '<!DOCTYPE html><title>About</title>',
      'app.0123abcd.js': 'self.b = 1',
      'fake.imgpipe-0123456789.css': 'p{}',
      'clip.mp4': Buffer.alloc(2_500_000, 'video'),
      'clip.webm': 'video',
      'clip.m3u8': '#EXTM3U',
      'empty.txt': '',
      'utf8.txt': 'café',
      'large.md': 'é'.repeat(600_000),
      'latin1.txt': Buffer.from('café', 'latin1'),
      'logo.svgz': gzipSync('<svg/>'),
      '.well-known/apple-app-site-association': '{}',
    },
    { config },
  );
  site.write({ 'src/img/lake.jpg': await jpeg(), 'src/img/scan-1.20240101.jpg': await jpeg(64, 48, 3) });
  await site.rewrite();
  const files = site.list('dist');
  expect(await site.publish()).toMatchObject({
    ok: true,
    diagnostics: [],
    files: files.length,
    uploaded: files.length,
  });

  const served = {};
  for (const key of await bucket.keys()) served[key] = await bucket.visit(key);
  expect(Object.keys(served).sort()).toEqual(files);
  // `fetch` undoes the Content-Encoding.
  expect(served['logo.svgz'].text).toBe('<svg/>');
  for (const key of files.filter((name) => name !== 'logo.svgz'))
    expect(served[key].bytes.equals(site.read(`dist/${key}`)), `${key} is served as it is on disk`).toBe(true);

  const typeOf = (pattern) => served[files.find((name) => pattern.test(name))].headers['content-type'];
  const types = [
    [/\.avif$/, 'image/avif'],
    [/\.webp$/, 'image/webp'],
    [/\.mp4$/, 'video/mp4'],
    [/\.webm$/, 'video/webm'],
    [/\.m3u8$/, 'application/vnd.apple.mpegurl'],
    [/\.css$/, 'text/css'],
    [/\.js$/, 'text/javascript'],
    [/^about$/, 'text/html'],
    [/\.html$/, 'text/html'],
    [/^utf8/, 'text/plain; charset=utf-8'],
    [/^large/, 'text/markdown; charset=utf-8'],
    [/^latin1/, 'text/plain'],
    [/association$/, 'application/json'],
  ];
  for (const [pattern, type] of types) expect(typeOf(pattern), `the type of ${pattern}`).toBe(type);

  const hashed = files.filter((name) => /\.(avif|webp)$|^imgpipe\/imgpipe-(?!variants)/.test(name));
  expect(hashed.join(' ')).toMatch(/img\/lake.*imgpipe\/imgpipe-\w+\.css.*imgpipe\/own/);
  for (const key of files)
    expect(served[key].headers['cache-control'], key).toBe(hashed.includes(key) ? IMMUTABLE : REVALIDATE);
});

s3Test('only what changed is uploaded, also if that is a header, and a fresh checkout uploads nothing', async () => {
  const files = { 'index.html': 'one', 'assets/a.css': 'a', 'assets/b.css': 'b', 'c.txt': 'c' };
  const { site, bucket } = await siteAndBucket(files, { folder: 'docs/v 1' });
  await site.publish();
  expect(await bucket.keys()).toEqual(
    Object.keys(files)
      .sort()
      .map((name) => `docs/v 1/${name}`),
  );

  site.remove('node_modules');
  site.writeSite(files);
  bucket.takeRequests();
  expect(await site.publish()).toMatchObject({ ok: true, uploaded: 0, unchanged: 4 });
  expect(
    bucket.proxy.log.map(({ method }) => method),
    'one listing, and one read of the record',
  ).toEqual(['GET', 'GET']);

  site.writeSite({ 'index.html': 'two' });
  const cacheControl = { 'assets/**': 'max-age=60', '**/b.css': 'no-store' };
  expect(await site.publish({ publish: { cacheControl } })).toMatchObject({ uploaded: 3, bytesUploaded: 5 });
  expect(bucket.takeRequests()).toEqual(
    ['assets/a.css', 'assets/b.css', 'index.html'].map((name) => `PUT docs/v 1/${name}`),
  );
  expect((await bucket.visit('docs/v 1/assets/a.css')).headers['cache-control']).toBe('max-age=60');
  expect((await bucket.visit('docs/v 1/assets/b.css')).headers['cache-control']).toBe('no-store');
  expect((await bucket.visit('docs/v 1/index.html')).text).toBe('two');

  await bucket.remove('docs/v 1/c.txt');
  expect(await site.publish({ publish: { cacheControl } }), 'after an object was deleted').toMatchObject({
    uploaded: 1,
  });
  expect(await bucket.recordKeys()).toHaveLength(1);
});

s3Test('over 1,000 awkward names arrive, are found again, and are not named in the record', async () => {
  const names = [
    'a b',
    'a+b',
    '100%',
    '%41',
    'é',
    'e\u0301x',
    '写真',
    '😀',
    "it's (1)!",
    'a&b=c;d',
    '#1',
    '~@$,[]{}^`',
  ];
  if (process.platform !== 'win32') names.push('a?b', '<"*">', 'a\\b', 'line\nbreak', 'tab\t', 'ends ');
  const files = Object.fromEntries(
    Array.from({ length: 1010 }, (_, index) => [`x+ &%/${names[index % names.length]}/${index} +%.txt`, `${index}`]),
  );
  const { site, bucket } = await siteAndBucket({ ...files, 'unlisted-draft.html': 'draft' });
  expect(await site.publish()).toMatchObject({ ok: true, uploaded: 1011 });
  expect((await bucket.keys()).sort()).toEqual(site.list('dist'));
  for (const key of Object.keys(files).slice(0, names.length))
    expect((await bucket.visit(key)).text, key).toBe(files[key]);

  bucket.takeRequests();
  expect(await site.publish()).toMatchObject({ ok: true, uploaded: 0, unchanged: 1011 });
  expect(bucket.takeRequests()).toEqual([]);
  const [recordKey] = await bucket.recordKeys();
  const record = gunzipSync((await bucket.visit(recordKey)).bytes).toString();
  expect(JSON.parse(record).claims).toHaveLength(1011);
  expect(record).not.toMatch(/unlisted|draft|\.txt/);
});

s3Test('each upload starts only when all that it could name has arrived, and deletions come last', async () => {
  const old = { 'index.html': '1', 'app.js': '1', 'logo.png': '1', 'gone.png': '1' };
  const { site, bucket } = await siteAndBucket(old, { keep: 0 });
  await site.publish();
  const order = [
    ['new.avif', 'font.woff2'],
    ['logo.png'],
    ['new.css', 'data.json'],
    ['app.js'],
    ['post.html', 'post.html.gz'],
    ['index.html'],
  ];
  // A charset in the type must not change a file's stage.
  site.writeSite(Object.fromEntries(order.flat().map((name) => [name, 'é'])));
  site.remove('dist/gone.png');
  bucket.takeRequests();
  await site.publish({ delete: true });

  const { log, finished } = bucket.proxy;
  const requestFor = (name) => log.find(({ key }) => key === name);
  const steps = [...order, ['gone.png']];
  for (const [index, names] of steps.entries()) {
    for (const name of names) {
      const arrived = finished.slice(0, requestFor(name).finishedBefore);
      const late = steps
        .slice(0, index)
        .flat()
        .filter((earlier) => !arrived.includes(requestFor(earlier)));
      expect(late, `the files that had not arrived when ${name} started`).toEqual([]);
    }
  }
  await expectPublished(site, bucket);
});

s3Test('the CLI lists a dry run with sizes and writes nothing, and a real run reports its progress', async () => {
  const { site, bucket } = await siteAndBucket({ 'index.html': 'page', 'old.txt': 'x'.repeat(1500) }, { keep: 0 });
  await site.publish();
  site.remove('dist/old.txt');
  site.remove('node_modules');
  site.writeSite({ 'new.txt': 'x'.repeat(2500) });
  const { to, endpoint, region } = bucket.at();
  site.configure({ publish: { keep: 0, region, endpoint } });
  const flags = ['publish', 'dist', '--to', to, '--endpoint', endpoint, '--delete'];
  bucket.takeRequests();
  const dry = await site.run(...flags, '--dry-run');
  expect(dry).toMatchObject({ code: 0, stderr: '' });
  expect(dry.stdout.split('\n')).toEqual([
    `upload ${to}new.txt  2.5 KB (dry run)`,
    `delete ${to}old.txt  1.5 KB (dry run)`,
    expect.stringMatching(/^done +2 files: 1 to upload \(2\.5 KB\), 1 unchanged, 1 to delete \(1\.5 KB\), /),
    '',
  ]);
  expect(bucket.proxy.log.filter(({ method }) => method !== 'GET')).toEqual([]);
  expect(site.has('node_modules'), 'the dry run wrote a cache').toBe(false);

  const { events } = await site.run(...flags, '--json');
  expect(events.filter(({ type }) => type !== 'progress')).toEqual([
    { type: 'published', action: 'upload', file: `${to}new.txt`, bytes: 2500 },
    { type: 'published', action: 'delete', file: `${to}old.txt`, bytes: 1500 },
    {
      ...{ type: 'done', ok: true, milliseconds: expect.any(Number) },
      ...{ files: 2, uploaded: 1, unchanged: 1, deleted: 1, unused: 0, bytesUploaded: 2500, bytesDeleted: 1500 },
    },
  ]);
  const progress = events.filter(({ type }) => type === 'progress').map(({ done, total }) => `${done}/${total}`);
  expect([...new Set(progress)]).toEqual(['0/2', '1/2', '2/2']);
});

s3Test('dotfiles, the cache and links out of the site stay home, and links within it become copies', async () => {
  const files = ['index.html', 'v2/a.txt', 'shared/s.txt', '.well-known/security.txt', 'assets/node_modules/x.js'];
  const hidden = ['.env', '.git/config', 'v2/.DS_Store', '.well-known/.secret', 'node_modules/p/i.js', 'cache/x'];
  const { site, bucket } = await siteAndBucket(Object.fromEntries([...files, ...hidden].map((name) => [name, name])), {
    config: { cacheDir: 'dist/cache' },
  });
  site.write({ 'private.txt': 'private' });
  const links = {
    latest: 'v2',
    'v2/shared': '../shared',
    'home.html': 'index.html',
    'out.txt': '../private.txt',
    env: '.env',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, site.at(`dist/${name}`));

  const result = await site.publish();
  const copies = ['home.html', 'latest/a.txt', 'latest/shared/s.txt', 'v2/shared/s.txt'];
  expect(await bucket.keys()).toEqual([...files, ...copies].sort());
  expect((await bucket.visit('latest/shared/s.txt')).text).toBe('shared/s.txt');
  expect(codes(result)).toEqual(['link-skipped', 'not-published', 'outside-site']);
  expect(result.diagnostics.find(({ code }) => code === 'not-published').message).toContain('without .env, .git, ');
});

s3Test('the originals and the config stay home when the project is its own site', async () => {
  const { site, bucket } = await siteAndBucket({}, { config: { site: '.', output: 'img' } });
  site.write({ 'index.html': 'page', 'src/img/draft.jpg': 'an original', 'src/site.css': 'a stylesheet' });
  const { diagnostics } = await site.publish();
  expect(await bucket.keys()).toEqual(['index.html', 'src/site.css']);
  expect(diagnostics).toMatchObject([
    { code: 'not-published', message: expect.stringMatching(/imgpipe\.config\.json.*src\/img\./) },
  ]);
});

s3Test('an empty site, a location and a file past a limit are refused before anything is written', async () => {
  const { site, bucket } = await siteAndBucket({});
  await expect(site.publish(), 'with no folder').rejects.toMatchObject({ code: 'empty-site' });
  mkdirSync(site.at('dist/empty'), { recursive: true });
  site.writeSite({ '.DS_Store': '', 'img/imgpipe.json': '{"version":1,"images":{}}' });
  await expect(site.publish(), 'with only a manifest').rejects.toMatchObject({ code: 'empty-site' });

  const longName = `${`${'é'.repeat(100)}/`.repeat(6)}a.txt`;
  site.writeSite({ 'index.html': 'page', 'huge.bin': '', [longName]: '' });
  truncateSync(site.at('dist/huge.bin'), 5_000_000_001);
  expect(codes(await site.publish())).toEqual(['not-published', 'too-large', 'too-large']);
  for (const name of ['huge.bin', longName, '.DS_Store']) site.remove(`dist/${name}`);

  site.writeSite({ 'home.jpg_original': withExif(await jpeg()) });
  expect(codes(await site.publish()), "with ExifTool's backup").toEqual(['location-published']);
  site.remove('dist/home.jpg_original');

  site.writeSite({ 'trip/home.jpg': withExif(await jpeg()) });
  const location = { code: 'location-published', file: site.at('dist/trip/home.jpg') };
  expect(await site.publish()).toMatchObject({
    ok: false,
    uploaded: 0,
    diagnostics: [{ ...location, level: 'error' }],
  });
  expect(await bucket.allKeys()).toEqual([]);

  const allowed = await site.run('publish', '--allow-location');
  expect(allowed).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warn .*home\.jpg.*location-published/) });
  expect(await bucket.keys()).toContain('trip/home.jpg');
  expect(await site.publish(), 'a later run without the flag').toMatchObject({ ok: false, diagnostics: [location] });
});

s3Test('a site that has lost all its pages is refused unless it is forced', async () => {
  const { site, bucket } = await siteAndBucket({ 'index.html': 'page', 'img/a.png': 'a' }, { keep: 0 });
  await site.publish();
  site.remove('dist/index.html');
  await expect(site.publish({ delete: true })).rejects.toMatchObject({ code: 'empty-site' });
  expect(await bucket.keys()).toEqual(['img/a.png', 'index.html']);
  await site.publish({ delete: true, force: true });
  await expectPublished(site, bucket);
});

describe.skipIf(!hasFfmpeg)('with ffmpeg', () => {
  s3Test('a video that tells where it was taken is refused too', async () => {
    const located = clip({ extension: 'mov', args: '-metadata location=+51.5334-000.1255/' });
    const { site, bucket } = await siteAndBucket({ 'index.html': 'page', 'walk.MOV': located });
    const refusal = { level: 'error', code: 'location-published', file: site.at('dist/walk.MOV') };
    expect(await site.publish()).toMatchObject({ ok: false, diagnostics: [refusal] });
    expect(await bucket.allKeys()).toEqual([]);
  });
});
