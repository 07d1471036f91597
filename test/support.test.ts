import { existsSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { jpeg } from './support/pictures.js';
import { createProject, ROOT } from './support/project.js';
import { TIERS } from './support/tier-list.js';

function failureOf(assertion) {
  try {
    assertion();
  } catch (error) {
    return error;
  }
}

test('every file that a tier lists exists', () => {
  const files = Object.values(TIERS).flatMap((names) => names.map((name) => `test/${name}.test.ts`));
  expect(files.filter((file) => !existsSync(path.join(ROOT, file)))).toEqual([]);
});

test('a failed comparison shows text as it is, and binary files by their size and hash', async () => {
  const [one, two] = [await jpeg(64, 48, 1), await jpeg(64, 48, 2)];
  const filesOf = (bytes) => ({ page: 'text', buffers: [bytes], snapshot: bytes.toString('latin1') });
  const { actual, expected } = failureOf(() => expect(filesOf(one)).toEqual(filesOf(two)));
  const summary = expect.stringMatching(`^<${one.length} bytes, SHA-256 \\w+>$`);
  expect(actual).toEqual({ page: 'text', buffers: [summary], snapshot: summary });
  expect(expected.snapshot).not.toBe(actual.snapshot);
});

test('a wait for an event that never comes names it, and those that came', async () => {
  const run = createProject({ 'src/img/empty.jpg': '' }).start(['build', '--json']);
  await expect(run.next('listening')).rejects.toThrow(/No "listening" event came.*code 1.*diagnostic .*empty-file/s);
});
