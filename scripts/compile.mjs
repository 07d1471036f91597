// Compiles src/ into an empty lib/, so that a renamed module leaves nothing behind in the package.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';

const root = new URL('..', import.meta.url);
rmSync(new URL('lib', root), { recursive: true, force: true });
// The probe runs in the browser, and is the only code that sees the DOM's types.
const command = 'tsc && tsc --project src/measure/browser';
process.exitCode = spawnSync(command, { cwd: root, shell: true, stdio: 'inherit' }).status ?? 1;
