// Builds a post of photos in a 720 px column from cold, and measures what three screens then download.
import { copyFileSync, mkdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { here, IMGPIPE, launchChromium, race, ratio, remove, run, seconds, sum, write } from '../measure.mjs';
import { formatScores, meanScores } from '../quality.mjs';

const ORIGIN = 'http://blog.test';
const SCREENS = {
  phone: { viewport: { width: 390, height: 844 }, deviceScaleFactor: 3 },
  laptop: { viewport: { width: 1440, height: 900 }, deviceScaleFactor: 2 },
  desktop: { viewport: { width: 1920, height: 1080 }, deviceScaleFactor: 1 },
};
/** eleventy-img gets imgpipe's default widths and formats, and the `sizes` that its user would have to write. */
const TRANSFORM = {
  formats: ['avif', 'webp'],
  widths: [400, 600, 800, 1200, 1600, 2400],
  fixOrientation: true,
  htmlOptions: { imgAttributes: { sizes: '(max-width: 720px) 100vw, 720px', decoding: 'async' } },
};
const CONFIGS = { used: { variants: 'used' }, all: {}, plain: { dense: false } };

function writePost(folder, photos) {
  const images = photos.map((photo) => `<p><img src="/img/${path.basename(photo)}" alt="A photo"></p>`);
  const css = 'body{max-width:720px;margin:auto}img{max-width:100%;height:auto}';
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>A post</title><style>${css}</style>`;
  write(folder, {
    'src/index.html': `<!doctype html><html><head>${head}</head><body>${images.join('\n')}</body></html>`,
  });
  mkdirSync(path.join(folder, 'src/img'));
  for (const photo of photos) copyFileSync(photo, path.join(folder, 'src/img', path.basename(photo)));
}

/** Returns the file that each image shows, with its size in CSS pixels. */
async function read(browser, root, screen) {
  const page = await browser.newPage(screen);
  const fileOf = (url) => path.join(root, decodeURIComponent(new URL(url).pathname));
  await page.route('**', (route) => {
    const file = fileOf(route.request().url());
    return statSync(file, { throwIfNoEntry: false }) ? route.fulfill({ path: file }) : route.abort();
  });
  await page.goto(`${ORIGIN}/index.html`);
  const shown = await page.evaluate(async () => {
    for (const image of document.images) {
      image.scrollIntoView();
      await image.decode();
    }
    return [...document.images].map(({ currentSrc, width, height }) => ({ currentSrc, size: { width, height } }));
  });
  await page.close();
  return shown.map(({ currentSrc, size }) => ({ encoded: fileOf(currentSrc), size }));
}

async function assess(browser, root, photos) {
  const results = {};
  for (const [name, screen] of Object.entries(SCREENS)) {
    const shown = await read(browser, root, screen);
    const scores = await meanScores(shown.map((image, index) => ({ ...image, original: photos[index] })));
    results[name] = { bytes: sum(shown.map(({ encoded }) => statSync(encoded).size)), scores };
  }
  return results;
}

export async function blog({ folder, photos, runs, print }) {
  const contenders = {};
  for (const name of ['eleventy', ...Object.keys(CONFIGS)]) {
    const project = path.join(folder, name);
    writePost(project, photos);
    contenders[name] = async () => {
      remove(project, 'dist', 'node_modules');
      const generate = (...args) => run([here('peers/eleventy-site.mjs'), ...args], project);
      if (name === 'eleventy') return generate(JSON.stringify(TRANSFORM));
      write(project, { 'imgpipe.config.json': JSON.stringify(CONFIGS[name]) });
      const steps = [await generate(), await run([IMGPIPE, 'rewrite', '--quiet'], project)];
      return { seconds: sum(steps.map((step) => step.seconds)) };
    };
  }
  const { eleventy, used, all, plain } = await race(runs, contenders);
  const against = (ours, theirs) => `${seconds(ours)} against ${seconds(theirs)}`;
  print(
    "A cold site build with variants: 'used', against eleventy-img",
    `${ratio(eleventy.seconds / used.seconds)} as fast`,
    against(used, eleventy),
  );
  print(
    'The same, against all variants with no light files',
    ratio(used.seconds / plain.seconds),
    against(used, plain),
  );
  print('The default, against no light files', ratio(all.seconds / plain.seconds), against(all, plain));

  const browser = await launchChromium();
  const sent = {};
  for (const name of ['eleventy', 'used', 'plain'])
    sent[name] = await assess(browser, path.join(folder, name, 'dist'), photos);
  await browser.close();
  for (const screen of Object.keys(SCREENS)) {
    const [theirs, ours, before] = ['eleventy', 'used', 'plain'].map((name) => sent[name][screen]);
    print(
      `Bytes to a ${screen}, against no light files and against eleventy-img`,
      `${ratio(ours.bytes / before.bytes)}; ${ratio(ours.bytes / theirs.bytes)}`,
      `${Math.round(ours.bytes / 1000)} KB, scoring ${formatScores(ours.scores)} at CSS size; ${formatScores(before.scores)}; ${formatScores(theirs.scores)}`,
    );
  }
}
