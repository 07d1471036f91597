// A process that preloads this module meets other programs on its disk: ones that lock a file, as on Windows, and ones
// that wipe a folder. `interfering` in ../disks.ts describes the faults.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';

const { appendFileSync, existsSync, rmSync, statSync } = fs;
const faults = JSON.parse(process.env.IMGPIPE_TEST_FAULTS).map((fault) => ({ skip: 0, times: 1, seen: 0, ...fault }));
/** This keeps the module's own calls, and the calls that Node makes within one call, from meeting faults. */
let isInsideCall = false;

function isDue(fault, call, files) {
  if (!new RegExp(`^(${fault.call})$`).test(call) || !files.some((file) => new RegExp(fault.path).test(file)))
    return false;
  if (fault.whileExists) return existsSync(fault.whileExists);
  if (fault.ifReadOnly) return ((statSync(files.at(-1), { throwIfNoEntry: false })?.mode ?? 0o200) & 0o200) === 0;
  fault.seen++;
  return fault.seen > fault.skip && fault.seen <= fault.skip + fault.times;
}

function interfere(call, args) {
  const files = args
    .slice(0, call === 'rename' ? 2 : 1)
    .filter((file) => typeof file === 'string')
    .map((file) => path.relative('.', file).replaceAll(path.sep, '/'));
  for (const fault of faults.filter((one) => isDue(one, call, files))) {
    appendFileSync('faults.log', `${call} ${files.at(-1)}\n`);
    if (fault.kills) process.kill(process.pid, 'SIGKILL');
    else if (fault.wipe) rmSync(fault.wipe, { recursive: true, force: true });
    else throw Object.assign(new Error(`${fault.code}: injected, ${call} '${files[0]}'`), { code: fault.code });
  }
}

function withFaults(call, real) {
  return (...args) => {
    if (isInsideCall) return real(...args);
    isInsideCall = true;
    try {
      interfere(call, args);
      return real(...args);
    } finally {
      isInsideCall = false;
    }
  };
}

for (const call of 'appendFile chmod lstat mkdir open readFile rename rm rmdir unlink writeFile'.split(' ')) {
  fs[`${call}Sync`] = withFaults(call, fs[`${call}Sync`]);
}
fs.realpathSync.native = withFaults('realpath', fs.realpathSync.native);
fs.watch = withFaults('watch', fs.watch);
syncBuiltinESMExports();
