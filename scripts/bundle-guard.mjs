// Usage: node scripts/bundle-guard.mjs OUTPUT
// Bundles and minifies the guard, which `rewrite` puts into users' pages.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const { output } = await build({
  input: fileURLToPath(new URL('../src/guard/browser/main.ts', import.meta.url)),
  // Browsers that lack AVIF depend on the guard, so it has to run in old ones.
  transform: { target: 'es2017' },
  output: { format: 'iife', minify: true, comments: false },
  write: false,
});
writeFileSync(process.argv[2], output[0].code);
