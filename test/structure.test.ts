import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.js';
import { read } from './support/source.js';

/** The entries of src/, lowest first. Each may import only from those before it. '' is the shared vocabulary. */
const ORDER = [
  '',
  'files',
  'markup',
  'config',
  'generators',
  'image',
  'video',
  's3',
  'cache',
  'workers',
  'remote',
  'session.ts',
  'mirror',
  'html',
  'css',
  'layout',
  'scripts',
  'guard',
  'site',
  'rewrite',
  'measure',
  'check',
  'publish',
  'init',
  'server',
  'commands',
  'index.ts',
  'integrations',
  'cli',
];

function filesIn(folder) {
  return readdirSync(path.join(ROOT, folder), { recursive: true })
    .map((name) => name.replaceAll(path.sep, '/'))
    .filter((name) => name.endsWith('.ts'));
}

function importsOf(file) {
  const targets = [...read(`src/${file}`).matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(([, target]) => target);
  return targets.map((target) => `${path.posix.join(path.posix.dirname(file), target)}.ts`);
}

function layerOf(file) {
  const [first] = file.split('/');
  return file.includes('/') || ORDER.includes(first) ? first : '';
}

const FILES = filesIn('src');
const IMPORTS = FILES.flatMap((from) => importsOf(from).map((to) => ({ from, to })));
const describeImport = ({ from, to }) => `${from} imports ${to}`;

test('every entry of src/ has its place in the import order', () => {
  expect(new Set(FILES.map(layerOf))).toEqual(new Set(ORDER));
});

test('imports follow that order', () => {
  expect(IMPORTS.length, 'imports found').toBeGreaterThan(100);
  const upward = IMPORTS.filter(({ from, to }) => ORDER.indexOf(layerOf(to)) > ORDER.indexOf(layerOf(from)));
  expect(upward.map(describeImport)).toEqual([]);
});

test('check uses neither rewrite nor measure', () => {
  const wrong = IMPORTS.filter(
    ({ from, to }) => layerOf(from) === 'check' && ['rewrite', 'measure'].includes(layerOf(to)),
  );
  expect(wrong.map(describeImport)).toEqual([]);
});

test('inside every folder, the files and subfolders import one way too', () => {
  // An import is an edge between the two entries of the innermost folder that holds both of its ends.
  const edges = new Map();
  for (const { from, to } of IMPORTS) {
    const fromParts = from.split('/');
    const toParts = to.split('/');
    const depth = fromParts.findIndex((part, index) => part !== toParts[index]) + 1;
    const entry = fromParts.slice(0, depth).join('/');
    edges.set(entry, new Set(edges.get(entry)).add(toParts.slice(0, depth).join('/')));
  }
  const circles = [];
  const finished = new Set();
  const visit = (entry, trail) => {
    if (trail.includes(entry)) circles.push([...trail.slice(trail.indexOf(entry)), entry].join(' -> '));
    if (trail.includes(entry) || finished.has(entry)) return;
    for (const next of edges.get(entry) ?? []) visit(next, [...trail, entry]);
    finished.add(entry);
  };
  for (const entry of edges.keys()) visit(entry, []);
  expect(circles).toEqual([]);
});

test('no folder holds over a fifth of the source', () => {
  const linesIn = (files) => files.reduce((sum, file) => sum + read(`src/${file}`).split('\n').length, 0);
  const total = linesIn(FILES);
  for (const layer of ORDER)
    expect(linesIn(FILES.filter((file) => layerOf(file) === layer)) / total, `share of ${layer}`).toBeLessThan(0.2);
});

test('every folder of tests is named after a folder of the source', () => {
  const folders = new Set(filesIn('test').map((file) => path.posix.dirname(file)));
  for (const folder of folders) if (folder.split('/')[0] === 'support') folders.delete(folder);
  expect([...folders].filter((folder) => !existsSync(path.join(ROOT, 'src', folder)))).toEqual([]);
});

test('only the command line prints or exits', () => {
  const printing = FILES.filter((file) => /\bconsole\.|process\.(stdout|stderr|exit)/.test(read(`src/${file}`)));
  expect(printing, 'files that print').toContain('cli/main.ts');
  // These two hold code that runs in a child process.
  const ofChildren = ['image/worker.ts', 'video/ffmpeg.ts'];
  expect(printing.filter((file) => layerOf(file) !== 'cli' && !ofChildren.includes(file))).toEqual([]);
});
