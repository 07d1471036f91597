import { readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.js';
import { read } from './support/source.js';

const FILES = readdirSync(path.join(ROOT, 'src'), { recursive: true })
  .map((name) => name.replaceAll(path.sep, '/'))
  .filter((name) => name.endsWith('.ts'));

/** A file at the top of src/ is of the layer '', the shared vocabulary. */
const layerOf = (file) => (file.includes('/') || file === 'index.ts' ? file.split('/')[0] : '');
const importsOf = (file) =>
  [...read(`src/${file}`).matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(
    ([, target]) => `${path.posix.join(path.posix.dirname(file), target)}.ts`,
  );

test('imports point one way', () => {
  const allowed = {
    'index.ts': ['site', 'mirror', 'config'],
    cli: ['init', 'site', 'mirror', 'config'],
    integrations: ['index.ts', 'site', 'markup', 'config'],
    init: ['config'],
    site: ['mirror', 'image', 'markup', 'config'],
    mirror: ['image', 'config'],
    image: ['config'],
    markup: [],
    config: [],
    '': [],
  };
  const edges = FILES.flatMap((file) => importsOf(file).map((target) => [file, target]));
  const isWrong = ([file, target]) => ![layerOf(file), '', ...allowed[layerOf(file)]].includes(layerOf(target));
  expect([edges.length > 100, edges.filter(isWrong)]).toEqual([true, []]);
});

test('only the command line prints or exits', () => {
  const printing = FILES.filter((file) => /\bconsole\.|process\.(stdout|stderr|exit)/.test(read(`src/${file}`)));
  expect([
    printing.length > 0,
    printing.filter((file) => layerOf(file) !== 'cli' && file !== 'image/worker.ts'),
  ]).toEqual([true, []]);
});
