// Measures `imgpipe serve` beside ipx on loopback: first requests, repeated requests, starting, and memory over time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, mkdirSync } from 'node:fs';
import { Agent, request } from 'node:http';
import path from 'node:path';
import { createInterface } from 'node:readline';
import sharp from 'sharp';
import { geometricMean, here, IMGPIPE, median, megabytesOf, NODE, ratio, sum, write } from '../measure.mjs';

const CONNECTIONS = 8;
const REPEATS = { imgpipe: 10_000, ipx: 80 };
const MIXED_REQUESTS = 5000;
const MIXED_SOURCES = 200;
const LARGE_SITE = 10_000;

/** Starts a server, and passes it to `work` once it has printed its address. */
async function withServer(args, cwd, work) {
  const child = spawn(NODE, args, { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const agent = new Agent({ keepAlive: true });
  try {
    const origin = await new Promise((resolve, reject) => {
      closed.then(() => reject(new Error(`${args.join(' ')} ended before it listened.`)));
      createInterface({ input: child.stdout }).on('line', (line) => {
        if (line.includes('"listening"')) resolve(JSON.parse(line).url);
      });
    });
    const get = async (url, { status = 200, ...options } = {}) => {
      const started = performance.now();
      const [response] = await once(request(new URL(url, origin), { agent, ...options }).end(), 'response');
      const bytes = sum((await response.toArray()).map(({ length }) => length));
      if (response.statusCode !== status) throw new Error(`${url} gave ${response.statusCode}, not ${status}.`);
      return { milliseconds: performance.now() - started, bytes };
    };
    return await work({ pid: child.pid, get });
  } finally {
    agent.destroy();
    child.kill('SIGTERM');
    await closed;
  }
}

const withImgpipe = (folder, work) => withServer([IMGPIPE, 'serve', '--port', '0', '--json'], folder, work);

/** Makes `total` requests over several connections, and returns how many were answered a second. */
async function load(total, ask) {
  const started = performance.now();
  let next = 0;
  const connection = async () => {
    while (next < total) await ask(next++);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return total / ((performance.now() - started) / 1000);
}

/** Bytes after a JPEG's end change its hash and nothing else, so each copy is new to the cache. */
const distinct = (bytes, tag) => Buffer.concat([bytes, Buffer.from(tag)]);

async function besideIpx({ folder, sources, runs, print }, servers) {
  const ask = {
    imgpipe: (name, format) => servers.imgpipe.get(`/img/${name}.jpg?w=800&format=${format}`),
    ipx: (name, format) => servers.ipx.get(`/w_800,f_${format}/${name}.jpg`),
  };
  const askBoth = async (name, bytes, format) => {
    write(folder, { [`src/img/${name}.jpg`]: distinct(bytes, name) });
    return { imgpipe: await ask.imgpipe(name, format), ipx: await ask.ipx(name, format) };
  };
  await askBoth('warm-up', sources[0], 'webp');
  for (const format of ['webp', 'avif']) {
    const pairs = [];
    for (let round = 0; round < runs; round++)
      for (const [index, bytes] of sources.entries())
        pairs.push(await askBoth(`${format}${round}x${index}`, bytes, format));
    const time = (name) => `${Math.round(median(pairs.map((pair) => pair[name].milliseconds)))} ms`;
    const speed = geometricMean(pairs.map(({ imgpipe, ipx }) => ipx.milliseconds / imgpipe.milliseconds));
    const size = geometricMean(pairs.map(({ imgpipe, ipx }) => imgpipe.bytes / ipx.bytes));
    print(
      `A first ${format.toUpperCase()} of 800 px from 8 megapixels, against ipx`,
      `${ratio(speed)} as fast`,
      `${time('imgpipe')} against ${time('ipx')}, with ${ratio(size)} the bytes`,
    );
  }
  const rates = {};
  for (const [name, total] of Object.entries(REPEATS))
    rates[name] = await load(total, (index) => ask[name](`webp0x${index % sources.length}`, 'webp'));
  print(
    'Repeated requests for those WebPs, against ipx',
    `${Math.round(rates.imgpipe / rates.ipx)}x the throughput`,
    `${Math.round(rates.imgpipe)} against ${rates.ipx.toFixed(1)} a second`,
  );
}

async function start({ folder, small, print }) {
  write(folder, { 'photo.jpg': small, 'dist/index.html': 'home' });
  mkdirSync(path.join(folder, 'src/img'), { recursive: true });
  for (let index = 0; index < LARGE_SITE; index++)
    linkSync(path.join(folder, 'photo.jpg'), path.join(folder, `src/img/${index}.jpg`));
  const started = performance.now();
  const elapsed = () => `${Math.round(performance.now() - started)} ms`;
  await withImgpipe(folder, async ({ get }) => {
    await get('/');
    const toPage = elapsed();
    await get('/img/5000-400w.webp');
    print('From the start to the first page, with 10,000 sources in one folder', toPage, `first image at ${elapsed()}`);
  });
}

/** One request in ten is for any variant of any source. Those do not fit in the cache, so encoding and eviction go on. */
async function mixed({ folder, small, print }) {
  const config = { effort: 'fast', widths: [100, 200, 400, 600], limits: { cacheSize: '1 MB' } };
  write(folder, { 'imgpipe.config.json': JSON.stringify(config), 'dist/index.html': '<p>Home</p>'.repeat(2000) });
  write(folder, { 'dist/clip.mp4': Buffer.alloc(5_000_000) });
  for (let index = 0; index < MIXED_SOURCES; index++)
    write(folder, { [`src/img/${index}.jpg`]: distinct(small, String(index)) });
  const kinds = [
    (n) => [`/img/${n % MIXED_SOURCES}.jpg?w=${config.widths[n % 3]}&format=${n % 7 < 2 ? 'avif' : 'webp'}`],
    (n) => [`/img/${n % 5}-400w.webp`],
    (n) => [`/img/${n % 5}.jpg?w=${1 + (n % 700)}&format=auto`, { headers: { accept: 'image/avif' } }],
    (n) => [`/img/${n % 5}.jpg`],
    (n) => [`/img/${n % 5}-200w.webp`, { method: 'HEAD' }],
    (n) => [`/img/${n % 5}-200w.webp`, { status: 304, headers: { 'if-none-match': '*' } }],
    (n) => ['/clip.mp4', { status: 206, headers: { range: `bytes=${n}-${n + 500_000}` } }],
    () => ['/'],
    (n) => [`/img/missing${n}.jpg`, { status: 404 }],
    (n) => [`/img/0.jpg?w=x${n}`, { status: 400 }],
  ];
  await withImgpipe(folder, async ({ pid, get }) => {
    const readings = [];
    for (let done = 0; done < MIXED_REQUESTS; done += 1000) {
      await load(1000, (index) => get(...kinds[index % kinds.length](Math.floor((done + index) / kinds.length))));
      readings.push(Math.round(megabytesOf(pid)));
    }
    print('Memory after each 1,000 of 5,000 mixed requests', `${readings.join(', ')} MB`, 'no wrong status');
  });
}

export async function serve({ folder, photos, runs, print }) {
  const scale = (photo, width, height) =>
    sharp(photo).autoOrient().resize(width, height).jpeg({ quality: 92 }).toBuffer();
  const sources = await Promise.all(photos.map((photo) => scale(photo, 3264, 2448)));
  const small = await scale(photos[0], 600, 400);
  const shared = write(path.join(folder, 'shared'), { 'dist/index.html': '', 'src/img/.keep': '' });
  await withImgpipe(shared, (imgpipe) =>
    withServer([here('peers/ipx.mjs'), 'src/img'], shared, (ipx) =>
      besideIpx({ folder: shared, sources, runs, print }, { imgpipe, ipx }),
    ),
  );
  await start({ folder: path.join(folder, 'large'), small, print });
  await mixed({ folder: path.join(folder, 'mixed'), small, print });
}
