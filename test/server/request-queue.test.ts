import { statSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { pictureIn, startServer } from '../support/server.js';

const CONFIG = { widths: [16, 24, 32, 48], formats: ['webp'], effort: 'fast', cacheDir: 'cache' };

/** Returns a `transform` that holds each encode in its worker until `open` is called. `widths` lists those that began. */
function createGate() {
  let open = () => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  const widths = [];
  const transform = async (image, { width }) => {
    // The config is checked with a large trial picture.
    if (width > 100) return image.resize(1, 1);
    widths.push(width);
    await opened;
    return image;
  };
  onTestFinished(open);
  return { transform, open, widths };
}

async function setUp(options = {}) {
  const project = createProject({ 'src/img/a.jpg': await jpeg(), 'dist/index.html': 'home' }, CONFIG);
  const gate = createGate();
  const server = await startServer(project, { transform: gate.transform, ...options });
  /** Starts a request, and waits until it has reached the handler. */
  const begin = async (path) => {
    const dropper = new AbortController();
    const before = server.arrivals.length;
    const response = server.get(path, { signal: dropper.signal });
    await expect.poll(() => server.arrivals.length).toBe(before + 1);
    const drop = async () => {
      dropper.abort();
      await expect(response).rejects.toThrow('aborted');
      await expect.poll(() => server.arrivals[before].signal.aborted).toBe(true);
    };
    return { response, drop };
  };
  return { server, gate, begin };
}

test('equal requests share one encode, which goes on if the first of them is dropped', async () => {
  const { server, gate, begin } = await setUp({ maxQueue: 1 });
  const first = await begin('/img/a-24w.webp');
  const others = [await begin('/img/a-24w.webp')];
  await expect.poll(() => gate.widths).toEqual([24]);
  for (const path of ['/img/a-24w.webp', '/img/a.jpg?w=20&format=webp']) others.push(await begin(path));
  await first.drop();
  gate.open();
  for (const { response } of others) expect(await pictureIn(await response)).toBe('image/webp 24x18');
  expect(gate.widths, 'encodes that began').toEqual([24]);
  expect(server.encodes(), 'encodes that ended').toBe(1);
});

test('a full queue gives 503, and a dropped request frees its place and its worker', async () => {
  const { server, gate, begin } = await setUp({ maxQueue: 2 });
  const held = [await begin('/img/a-16w.webp'), await begin('/img/a-24w.webp')];
  await expect.poll(() => gate.widths).toContain(16);
  expect(await server.get('/img/a-32w.webp')).toMatchObject({
    status: 503,
    headers: { 'retry-after': '5', 'cache-control': 'no-store' },
  });
  expect(await server.statusOf('/'), 'a page while the queue is full').toBe(200);

  for (const { drop } of held) await drop();
  // On two cores the dropped encodes held every worker, so this one can begin only if one of them was stopped.
  const next = await begin('/img/a-32w.webp');
  await expect.poll(() => gate.widths).toContain(32);
  gate.open();
  expect(await pictureIn(await next.response)).toBe('image/webp 32x24');
  expect(server.encodes(), 'encodes that ended').toBe(1);
  expect(server.diagnostics()).toEqual([]);
});

test('closing answers the waiting requests, and all later ones, with 503', async () => {
  const { server, begin } = await setUp();
  const { response } = await begin('/img/a-16w.webp');
  await server.handler.close();
  expect((await response).status, 'the waiting request').toBe(503);
  expect(await server.statusOf('/'), 'a later request').toBe(503);
});

test('the cache stays within its limit, and keeps what is in use and what a build needs', async () => {
  const names = Array.from({ length: 12 }, (_, index) => `p${index}`);
  const sources = await Promise.all(names.map(async (name, seed) => [`src/img/${name}.jpg`, await jpeg(64, 48, seed)]));
  // The build needs each source's entry, and none of its variants.
  const project = createProject(Object.fromEntries(sources), { ...CONFIG, formats: [], quality: 95 });
  await project.build();
  const cacheSize = () =>
    project
      .list('cache')
      .filter((name) => name.includes('/images/') && !name.endsWith('/'))
      .reduce((sum, name) => sum + statSync(project.at(`cache/${name}`)).size, 0);
  const limit = cacheSize() + 6000;
  const server = await startServer(project, { limits: { cacheSize: limit } });
  let sent = 0;
  for (const path of names.flatMap((name) => [16, 24, 32].map((width) => `/img/${name}.jpg?w=${width}`))) {
    sent += (await server.get(path)).body.length;
    expect(await server.statusOf('/img/p0.jpg?w=16'), 'the popular file').toBe(200);
    expect(cacheSize(), `the cache's size after ${path}`).toBeLessThanOrEqual(limit);
  }
  expect(sent, 'bytes that passed through the cache').toBeGreaterThan(3 * 6000);
  expect(server.encodes(), 'encodes, with the popular file once').toBe(names.length * 3);
  expect(await pictureIn(await server.get('/img/p1.jpg?w=16')), 'an evicted file').toBe('image/jpeg 16x12');
  expect(server.encodes(), 'encodes, with the evicted file again').toBe(names.length * 3 + 1);
  project.remove('dist');
  expect((await project.build()).encoded, 'sources that the next build encodes').toBe(0);
});
