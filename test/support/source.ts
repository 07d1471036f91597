// Reads this repository's own files, for the tests that compare the docs and the public names with the source.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from './project.js';

export const read = (name) => readFileSync(path.join(ROOT, name), 'utf8').replaceAll('\r\n', '\n');

export const declaredCodes = () =>
  /type DiagnosticCode =([^;]*)/.exec(read('src/base/diagnostic.ts'))[1].match(/[a-z][a-z-]*/g);
export const declaredEvents = () => [...read('src/base/events.ts').matchAll(/type: '(\w+)'/g)].map(([, type]) => type);
