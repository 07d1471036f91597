import { expect } from 'vitest';
import { exif, SECRET, withExif } from '../../../support/containers.js';
import { jpeg } from '../../../support/pictures.js';
import { cleanBuild, codes, createProject } from '../../../support/project.js';
import { send, startHost } from '../../../support/remote.js';
import { createBucket, cutOff, refuse, s3Test, useKeys } from '../../../support/s3/buckets.js';
import { READ_ONLY_KEYS } from '../../../support/s3/ceph.mjs';
import { html } from '../../../support/site.js';

const CONFIG = { widths: [32, 64], formats: ['webp'] };
const SOURCES = { 'src/img/a.jpg': await jpeg(64, 48, 1), 'src/img/b.jpg': await jpeg(64, 48, 2) };
/** Each source has a mirror file, two WebPs and an entry. */
const OBJECTS_PER_SOURCE = 4;

/** Creates a project with an empty local cache. */
const machine = (bucket, files = SOURCES, config = {}) =>
  createProject(files, { ...CONFIG, remoteCache: bucket.at('cache'), ...config });
const fetchedFrom = (bucket) => bucket.takeRequests().filter((request) => request.startsWith('GET'));
const warningsIn = ({ diagnostics }) =>
  diagnostics.filter(({ level }) => level !== 'info').map(({ message }) => message);

s3Test('a fresh machine encodes nothing, and the store never gets an original or a location', async () => {
  const bucket = await createBucket();
  const original = withExif(await jpeg(200, 150, 3));
  const host = await startHost({ '/photo.jpg': send(original) });
  const files = {
    'src/img/a.jpg': withExif(await jpeg(64, 48, 1)),
    'dist/own.jpg': withExif(await jpeg(200, 150, 4)),
    'dist/index.html': html(`<img src="img/a.jpg"><img src="own.jpg"><img src="${host.origin}/photo.jpg">`),
  };
  const config = { remote: { allow: [host.host] }, placeholder: 'blur' };
  const first = machine(bucket, files, config);
  expect(await first.rewrite()).toMatchObject({ ok: true, mirrored: { encoded: 1 }, adopted: { encoded: 2 } });
  const second = machine(bucket, files, config);
  bucket.takeRequests();
  const result = await second.rewrite();
  expect(result).toMatchObject({ ok: true, mirrored: { encoded: 0, cached: 1 }, adopted: { encoded: 0, cached: 2 } });
  expect(second.snapshot('dist')).toEqual(first.snapshot('dist'));
  const keys = await bucket.keys();
  expect(bucket.takeRequests()).toEqual(keys.map((key) => `GET ${key}`));
  expect(result.diagnostics.at(-1).message).toMatch(
    new RegExp(`^supplied ${keys.length} files .*, and received 0 files`),
  );

  expect(first.list('node_modules').join(), 'the local cache has the original').toContain('.download');
  expect(exif().includes(SECRET), 'the sources hold the secret').toBe(true);
  const published = first
    .list('dist')
    .filter((name) => /^img/.test(name))
    .map((name) => first.read(`dist/${name}`));
  for (const key of keys) {
    const { bytes, text } = await bucket.visit(key);
    for (const word of [SECRET, first.root, host.host, 'hasLocation']) expect(text, key).not.toContain(word);
    const isPublished = published.some((file) => file.equals(bytes.subarray(0, -32)));
    expect(isPublished || key.endsWith('.json'), `${key} is a published file or an entry`).toBe(true);
  }
});

s3Test('only the needed files are fetched, and a changed option encodes only the files that it changes', async () => {
  const bucket = await createBucket();
  await machine(bucket, SOURCES, { formats: ['webp', 'png'] }).build();
  bucket.takeRequests();
  const one = { 'src/img/renamed.jpg': SOURCES['src/img/a.jpg'] };
  expect(await machine(bucket, one).build()).toMatchObject({ encoded: 0, cached: 1 });
  expect(
    fetchedFrom(bucket)
      .map((key) => key.split('.').at(-1))
      .sort(),
  ).toEqual(['jpeg', 'json', 'webp', 'webp']);

  // A placeholder makes a new entry, whose files the store has already.
  const changed = machine(bucket, one, { placeholder: 'color', widths: [16, 32, 64] });
  await changed.build();
  const requests = bucket.takeRequests().map((request) => request.replace(/ .*?(-\d+)?(-\w+)?\.(\w+)$/, '$1 $3'));
  expect(requests.sort()).toEqual(['GET-32 webp', 'GET-64 jpeg', 'GET-64 webp', 'PUT json', 'PUT-16 webp']);
  changed.configure({ ...CONFIG, placeholder: 'color', widths: [16, 32, 64] });
  expect(changed.snapshot()).toEqual(await cleanBuild(changed));
});

s3Test('damaged and misplaced objects are refused, encoded again and replaced', async () => {
  const bucket = await createBucket();
  const first = machine(bucket);
  await first.build();
  const keys = await bucket.keys();
  const webps = keys.filter((key) => key.endsWith('.webp'));
  await bucket.put(webps[0], (await bucket.visit(webps[1])).bytes);
  await bucket.put(webps[2], (await bucket.visit(webps[2])).bytes.subarray(0, 40));
  await bucket.put(
    keys.find((key) => key.endsWith('.json')),
    '{"width":1}',
  );

  const second = machine(bucket);
  const result = await second.build();
  expect(result).toMatchObject({ ok: true, encoded: 2 });
  expect(warningsIn(result)).toEqual([expect.stringMatching(/^holds damaged files/)]);
  expect(second.snapshot()).toEqual(first.snapshot());
  const third = await machine(bucket).build();
  expect(third.encoded).toBe(0);
  expect(warningsIn(third)).toEqual([]);
});

s3Test('a store that is down is one warning, and the next build uploads what it missed', async () => {
  const bucket = await createBucket();
  const project = machine(bucket);
  bucket.proxy.faultFor = () => cutOff;
  const result = await project.build();
  expect(result).toMatchObject({ ok: true, encoded: 2 });
  expect(warningsIn(result)).toEqual([
    expect.stringMatching(/^cannot be reached.*goes on without the remote cache\.$/),
  ]);
  expect(bucket.proxy.log, 'two attempts for each source, and then no more').toHaveLength(4);

  bucket.proxy.faultFor = () => undefined;
  expect(await project.build()).toMatchObject({ encoded: 0 });
  expect(await bucket.keys()).toHaveLength(2 * OBJECTS_PER_SOURCE);

  bucket.takeRequests();
  project.remove('dist');
  expect(await project.build()).toMatchObject({
    filesWritten: expect.toSatisfy((files) => files > 0),
    diagnostics: [],
  });
  expect(bucket.proxy.log, 'the requests of a build with a warm cache').toEqual([]);
});

s3Test('an upload that fails during a build is tried again at its end', async () => {
  const bucket = await createBucket();
  const attempts = new Map();
  bucket.proxy.faultFor = ({ method, key }) => {
    if (method !== 'PUT') return undefined;
    attempts.set(key, (attempts.get(key) ?? 0) + 1);
    const [firstKey] = attempts.keys();
    return key === firstKey && attempts.get(key) <= 2 && refuse(503, 'SlowDown');
  };
  expect(warningsIn(await machine(bucket).build())).toEqual([expect.stringContaining('503 SlowDown')]);
  expect(await bucket.keys()).toHaveLength(2 * OBJECTS_PER_SOURCE);
});

s3Test('read-only keys still fetch, and missing keys are a warning', async () => {
  const bucket = await createBucket();
  await machine(bucket, { 'src/img/a.jpg': SOURCES['src/img/a.jpg'] }).build();
  useKeys(READ_ONLY_KEYS);
  const readOnly = await machine(bucket).build();
  expect(readOnly).toMatchObject({ ok: true, encoded: 1, cached: 1 });
  expect(warningsIn(readOnly)).toEqual([expect.stringMatching(/s3:PutObject.*stores nothing/)]);
  expect(await bucket.keys()).toHaveLength(OBJECTS_PER_SOURCE);

  useKeys({});
  const keyless = await machine(bucket).build();
  expect(keyless).toMatchObject({ ok: true, encoded: 2 });
  expect(codes(keyless)).toEqual(['remote-cache-failed']);
});

s3Test('watch only fetches, and a dry run or an offline one asks for nothing', async () => {
  const bucket = await createBucket();
  await machine(bucket).build({ dryRun: true });
  await machine(bucket).build({ offline: true });
  expect(bucket.proxy.log).toEqual([]);

  await machine(bucket, { 'src/img/a.jpg': SOURCES['src/img/a.jpg'] }).build();
  const watcher = await machine(bucket).watch();
  await watcher.close();
  expect(watcher.events.find(({ type }) => type === 'idle')).toMatchObject({ encoded: 1, cached: 1 });
  expect(await bucket.keys()).toHaveLength(OBJECTS_PER_SOURCE);
});
