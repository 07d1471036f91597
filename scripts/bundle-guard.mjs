// Usage: node scripts/bundle-guard.mjs FOLDER
// Bundles and minifies the guard and the navigation script, which `rewrite` puts into users' pages.
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const BUNDLES = [
  // Browsers that lack AVIF depend on the guard, so it has to run in old ones.
  { entry: 'main.ts', name: 'guard.min.js', target: 'es2017' },
  { entry: 'navigation/main.ts', name: 'navigation.min.js', target: 'es2020' },
];

const folder = process.argv[2];
mkdirSync(folder, { recursive: true });
for (const { entry, name, target } of BUNDLES) {
  const { output } = await build({
    input: fileURLToPath(new URL(`../src/page/guard/browser/${entry}`, import.meta.url)),
    transform: { target },
    output: { format: 'iife', minify: true, comments: false },
    write: false,
  });
  writeFileSync(path.join(folder, name), output[0].code);
}
