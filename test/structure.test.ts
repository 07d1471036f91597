import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../src/cli/program.js';
import { CONFIG_KEYS } from '../src/config/schema.js';
import { ROOT } from './support/project.js';

const read = (name) => readFileSync(path.join(ROOT, name), 'utf8');
const undocumented = (words, page) => words.filter((word) => !read(`docs/${page}.md`).includes(`\`${word}`));

test('imports point one way, and markup needs nothing from Node', () => {
  const allowed = {
    cli: ['site', 'mirror', 'config'],
    site: ['mirror', 'image', 'markup', 'config'],
    mirror: ['image', 'config'],
    image: ['config'],
    markup: [],
    config: [],
  };
  const files = readdirSync(path.join(ROOT, 'src'), { recursive: true })
    .map((name) => name.replaceAll(path.sep, '/'))
    .filter((name) => /\/.*\.ts$/.test(name));
  const edges = files.flatMap((file) =>
    [...read(`src/${file}`).matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => [
      file,
      target.startsWith('.') ? path.posix.join(path.posix.dirname(file), target) : `package:${target}`,
    ]),
  );
  const isWrong = ([file, target]) => {
    const [from, to] = [file, target].map((name) => name.split('/')[0]);
    return target.startsWith('package:')
      ? from === 'markup'
      : to in allowed && to !== from && !allowed[from].includes(to);
  };
  expect([edges.length > 100, edges.filter(isWrong)]).toEqual([true, []]);
});

test('the docs name every config key, flag, diagnostic code and event', () => {
  const flags = createProgram(() => {}).commands.flatMap(({ options }) => options.map(({ long }) => long));
  const codes = [...read('src/diagnostic.ts').matchAll(/\| '([a-z]+-?[a-z-]*)'[;\n]/g)]
    .map(([, code]) => code)
    .filter((code) => code !== 'detail');
  const events = [...read('src/events.ts').matchAll(/type: '(\w+)'/g)].map(([, type]) => type);
  expect([flags, codes, events].every(({ length }) => length > 8)).toBe(true);
  expect([
    ...undocumented(
      CONFIG_KEYS.filter((key) => !/^(html|limits)$/.test(key)),
      'config',
    ),
    ...undocumented(flags, 'cli'),
    ...undocumented(codes, 'diagnostics'),
    ...undocumented(events, 'api'),
  ]).toEqual([]);
});
