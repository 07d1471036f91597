// Usage: node scripts/compile.mjs [--watch] [--no-source-maps]
// The package is compiled without source maps, because it does not hold the src/ that they point to.
import path from 'node:path';
import { parseArgs } from 'node:util';
import { compile, ROOT } from './compiler.mjs';

/** An editor or git changes several files in a burst, which needs only one compile. */
const DEBOUNCE_MS = 100;

const { values } = parseArgs({ options: { watch: { type: 'boolean' }, 'no-source-maps': { type: 'boolean' } } });

function compileAndReport() {
  try {
    compile({ sourceMaps: !values['no-source-maps'] });
    if (values.watch) console.log('lib/ is up to date. Watching src/ for changes.');
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}

if (values.watch) {
  const { watch } = await import('chokidar');
  let timer;
  // The watcher also reports the files that it finds at the start, which causes the first compile.
  watch([path.join(ROOT, 'src'), path.join(ROOT, 'tsconfig.json')]).on('all', () => {
    clearTimeout(timer);
    timer = setTimeout(compileAndReport, DEBOUNCE_MS);
  });
} else {
  compileAndReport();
}
