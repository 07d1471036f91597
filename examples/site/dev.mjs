// Runs `imgpipe watch` beside Vite's dev server. Vite serves the pages from src/, and the mirror from dist/img/.
import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { createServer } from 'vite';
import { paint } from './paint.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

await paint(here('src/img'));
// Vite prefers its static folder, where `npm run example` leaves rewritten copies of these.
for (const name of ['index.html', 'style.css']) rmSync(here(`dist/${name}`), { force: true });

const watcher = spawn(process.execPath, [here('../../bin/imgpipe.js'), 'watch'], {
  cwd: here('../..'),
  stdio: 'inherit',
});
const server = await createServer({
  configFile: false,
  root: here('src'),
  publicDir: here('dist'),
  clearScreen: false,
});
await server.listen();
server.printUrls();

process.on('SIGINT', () => {});
process.on('exit', () => watcher.kill());
watcher.on('exit', async (code) => {
  await server.close();
  process.exit(code ?? 0);
});
