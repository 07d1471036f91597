// Usage: npm run bench -- PHOTOS [--only cold,pages] [--runs 3] [--photos 6]. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { filesIn, NODE } from './measure.mjs';
import * as cold from './rows/cold.mjs';
import * as daemon from './rows/daemon.mjs';
import * as scale from './rows/scale.mjs';
import * as sites from './rows/sites.mjs';

const ROWS = { ...cold, ...sites, ...scale, ...daemon };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string', default: Object.keys(ROWS).join() },
    runs: { type: 'string', default: '3' },
    photos: { type: 'string', default: '6' },
  },
});
const names = values.only.split(',');
if (positionals.length !== 1 || !names.every((name) => name in ROWS)) {
  console.error(`Usage: npm run bench -- FOLDER_OF_JPEGS [--only ${Object.keys(ROWS).join()}] [--runs 3] [--photos 6]`);
  process.exit(2);
}

const all = filesIn(path.resolve(positionals[0])).filter((file) => /\.jpe?g$/i.test(file));
const wanted = Math.min(all.length, Number(values.photos));
const photos = Array.from({ length: wanted }, (_, index) => all[Math.floor((index * all.length) / wanted)]);
console.log(
  `${os.availableParallelism()} cores of ${os.cpus()[0].model}, Node ${execFileSync(NODE, ['-v']).toString().trim()}, ${wanted} photos, ${values.runs} runs\n`,
);
for (const name of names) {
  const folder = mkdtempSync(path.join(os.tmpdir(), 'imgpipe-bench-'));
  try {
    await ROWS[name]({
      folder,
      photos,
      runs: Number(values.runs),
      print: (...cells) => console.log(`| ${cells.join(' | ')} |`),
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
