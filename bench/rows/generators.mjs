// Builds one article with each generator, and measures what `imgpipe rewrite` with no config does for a phone.
import { cpSync, mkdirSync } from 'node:fs';
import path from 'node:path';
import { makePictures } from '../generators/article.mjs';
import { buildSite, provide } from '../generators/build.mjs';
import { GENERATORS } from '../generators/sites.mjs';
import { compareVisits, visit } from '../generators/visit.mjs';
import { IMGPIPE, launchChromium, ratio, remove, run } from '../measure.mjs';

const kilobytes = ({ bytes }) => `${Math.round(bytes / 1000)} KB`;

/** Rewrites a copy of the site, in a folder with no config and no source folder. */
async function rewriteCopy(site, folder) {
  const copy = path.join(folder, 'site');
  remove(folder, 'site');
  cpSync(site, copy, { recursive: true });
  await run([IMGPIPE, 'rewrite', 'site'], folder);
  return copy;
}

async function measureSite(browser, { article }, original, rewritten) {
  const cells = [];
  const errors = new Set();
  let movedAtMost = 0;
  for (const isClicked of [false, true]) {
    const before = await visit(browser, original, article, isClicked);
    const after = await visit(browser, rewritten, article, isClicked);
    const { moved, newErrors } = compareVisits(before, after);
    const note = after.isRouted ? ', rendered in the browser' : '';
    cells.push(`${kilobytes(before)} to ${kilobytes(after)} (${ratio(after.bytes / before.bytes)})${note}`);
    movedAtMost = Math.max(movedAtMost, moved);
    for (const error of newErrors) errors.add(error.split('\n')[0]);
  }
  return [...cells, movedAtMost, errors.size > 0 ? `${errors.size}: ${[...errors].join('; ')}` : 0];
}

/** Each generator's project is `<work>/<name>`, and its rewritten site is `<work>/rewritten/<name>/site`. */
export async function generators({ folder, work = folder, photos, screenshot, generatorNames, print }) {
  const pictures = await makePictures(photos, screenshot);
  mkdirSync(work, { recursive: true });
  // No name is looked up, not even for a theme's hint to connect early.
  const browser = await launchChromium(['--host-resolver-rules=MAP * ~NOTFOUND']);
  print(
    'Generator',
    'Version',
    'Image bytes on a direct load',
    'After a click',
    'Elements moved',
    'New console errors',
  );
  for (const name of generatorNames) {
    const generator = GENERATORS[name];
    const project = path.join(work, name);
    try {
      const version = provide(generator, project);
      if (!version) {
        print(name, `skipped, because ${generator.command[0]} is not on PATH. Install ${generator.needs}`);
        continue;
      }
      const site = buildSite(generator, version, pictures, project);
      const rewritten = await rewriteCopy(site, path.join(work, 'rewritten', name));
      print(name, version, ...(await measureSite(browser, generator, site, rewritten)));
    } catch (error) {
      print(name, 'failed');
      console.error(error.message);
      process.exitCode = 1;
    }
  }
  await browser.close();
}
