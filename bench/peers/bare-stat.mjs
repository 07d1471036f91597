// This is the baseline for a build with nothing to do. It starts Node, and stats every source and every output.
import { readdirSync, statSync } from 'node:fs';

function walk(folder) {
  for (const name of readdirSync(folder)) if (statSync(`${folder}/${name}`).isDirectory()) walk(`${folder}/${name}`);
}
for (const folder of ['src/img', 'dist/img']) walk(folder);
