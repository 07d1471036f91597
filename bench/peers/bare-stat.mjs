// The floor for a build with nothing to do: start Node, and stat every source and every output.
import { readdirSync, statSync } from 'node:fs';

function walk(folder) {
  for (const name of readdirSync(folder)) if (statSync(`${folder}/${name}`).isDirectory()) walk(`${folder}/${name}`);
}
for (const folder of ['src/img', 'dist/img']) walk(folder);
