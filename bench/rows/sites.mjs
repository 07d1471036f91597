// Measures the image bytes that Chromium downloads from four real sites, after imgpipe and after jampack.
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import sharp from 'sharp';
import {
  geometricMean,
  here,
  IMGPIPE,
  launchChromium,
  race,
  ratio,
  remove,
  run,
  seconds,
  sum,
  write,
} from '../measure.mjs';
import { formatScores, meanScores } from '../quality.mjs';

const SITES = ['agency', 'creative', 'clean-blog', 'business-casual'];
const SCREENS = [
  [390, 844, 3],
  [1440, 900, 2],
  [1920, 1080, 1],
];
const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript', '.svg': 'image/svg+xml' };
const CONFIG = {
  html: {
    stylesheets: { 'https://cdnjs.cloudflare.com/ajax/libs/SimpleLightbox/2.1.0/simpleLightbox.min.css': false },
  },
};

/** Returns a file's path without what either tool adds to it. */
const stemOf = (name) => name.replace(/^imgpipe\//, '').replace(/([@-]\d+w|\.(jpe?g|png|webp|avif))+$/, '');

/** Visits each page on each screen, and records the image files served and each <img>'s width in device pixels. */
async function browse(browser, root) {
  let served = new Set();
  const server = createServer((request, response) => {
    const name = decodeURIComponent(new URL(request.url, 'http://localhost').pathname).slice(1);
    if (!existsSync(path.join(root, name))) return response.writeHead(404).end();
    if (/\.(jpe?g|png|webp|avif|svg)$/.test(name)) served.add(name);
    response
      .writeHead(200, { 'content-type': TYPES[path.extname(name)] ?? 'application/octet-stream' })
      .end(readFileSync(path.join(root, name)));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const origin = `http://127.0.0.1:${server.address().port}`;
  const views = [];
  for (const name of readdirSync(root).filter((file) => file.endsWith('.html'))) {
    for (const [width, height, deviceScaleFactor] of SCREENS) {
      served = new Set();
      const page = await browser.newPage({ viewport: { width, height }, deviceScaleFactor });
      await page.route(
        (url) => url.origin !== origin,
        (route) => route.abort(),
      );
      await page.goto(`${origin}/${name}`);
      const drawn = await page.evaluate(async () => {
        const shown = [...document.images].filter((image) => image.getClientRects().length > 0);
        for (const image of shown) {
          image.scrollIntoView({ behavior: 'instant' });
          await new Promise((resolve) => (image.complete ? resolve() : image.addEventListener('load', resolve)));
        }
        return shown.map((image) => [new URL(image.currentSrc).pathname.slice(1), image.width * devicePixelRatio]);
      });
      views.push({ served: [...served], drawn: new Map(drawn), screen: width * deviceScaleFactor });
      await page.close();
    }
  }
  server.close();
  return views;
}

/** Lists each distinct pairing of a served file and the size at which the original page shows it. */
async function pairsOf(views, originals, root, originalRoot) {
  const pairs = new Map();
  for (const [index, { served }] of views.entries()) {
    const { served: had, drawn, screen } = originals[index];
    for (const name of served.filter((file) => !file.endsWith('.svg'))) {
      const source = had.find((file) => stemOf(file) === stemOf(name));
      if (!source) continue;
      const original = path.join(originalRoot, source);
      const natural = await sharp(original).metadata();
      const width = Math.round(Math.min(natural.width, drawn.get(source) ?? screen));
      pairs.set(`${name} ${width}`, {
        original,
        encoded: path.join(root, name),
        size: { width, height: Math.round((width * natural.height) / natural.width) },
      });
    }
  }
  return [...pairs.values()];
}

export async function sites({ folder, print }) {
  const browser = await launchChromium();
  const tools = {
    imgpipe: [IMGPIPE, 'rewrite'],
    measured: [IMGPIPE, 'rewrite', '--measure'],
    jampack: [here('node_modules/@divriots/jampack/dist/index.js'), '--nocache'],
  };
  const ratios = { imgpipe: [], measured: [] };
  const pairs = { imgpipe: [], jampack: [] };
  write(folder, { 'imgpipe.config.json': JSON.stringify(CONFIG) });
  for (const site of SITES) {
    const source = here(`node_modules/startbootstrap-${site}/dist`);
    const originals = await browse(browser, source);
    const bytes = {};
    for (const [tool, command] of Object.entries(tools)) {
      const root = path.join(folder, `${site}-${tool}`);
      cpSync(source, root, { recursive: true });
      await run([...command, root], folder);
      const views = await browse(browser, root);
      bytes[tool] = sum(views.flatMap(({ served }) => served.map((name) => statSync(path.join(root, name)).size)));
      // A strip cut from a background has no original to be scored against.
      pairs[tool]?.push(...(await pairsOf(views, originals, root, source)));
    }
    for (const [tool, all] of Object.entries(ratios)) all.push(bytes[tool] / bytes.jampack);
  }
  await browser.close();
  const ours = await meanScores(pairs.imgpipe);
  const theirs = await meanScores(pairs.jampack);
  const bySite = (all) => SITES.map((site, index) => `${site} ${ratio(all[index])}`).join(', ');
  print(
    'Image bytes downloaded, against jampack',
    ratio(geometricMean(ratios.imgpipe)),
    `${bySite(ratios.imgpipe)}; scores ${formatScores(ours)} against ${formatScores(theirs)}`,
  );
  print('The same with --measure', ratio(geometricMean(ratios.measured)), bySite(ratios.measured));
}

/** Times `--measure` on the four sites together. Their images are encoded first, so only the pages are timed. */
export async function measure({ folder, runs, print }) {
  write(folder, { 'imgpipe.config.json': JSON.stringify({ ...CONFIG, cacheDir: 'cache' }) });
  const rewrite = (...flags) => {
    remove(folder, 'dist');
    for (const site of SITES)
      cpSync(here(`node_modules/startbootstrap-${site}/dist`), path.join(folder, 'dist', site), { recursive: true });
    return run([IMGPIPE, 'rewrite', '--quiet', ...flags], folder);
  };
  await rewrite();
  await rewrite('--measure');
  const records = readdirSync(path.join(folder, 'cache'), { recursive: true }).find((name) =>
    name.endsWith('-measured'),
  );
  const pages = readdirSync(path.join(folder, 'cache', records)).length;
  const { cold, cached, plain } = await race(runs, {
    cold: () => {
      remove(folder, path.join('cache', records));
      return rewrite('--measure');
    },
    cached: () => rewrite('--measure'),
    plain: () => rewrite(),
  });
  print(
    `Measuring ${pages} pages, the browser's start included`,
    `${(cold.seconds / pages).toFixed(2)} s a page`,
    `${seconds(cold)}; ${seconds(cached)} when cached, ${seconds(plain)} without --measure`,
  );
}
