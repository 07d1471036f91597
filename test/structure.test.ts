import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.js';
import { read } from './support/source.js';

/** The entries of src/, lowest first. Each may import only from those before it. */
const ORDER = [
  'base',
  'markup',
  'config',
  'net',
  'media',
  'mirror',
  'page',
  'check',
  'rewrite',
  'publish',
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

const layerOf = (file) => file.split('/')[0];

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

test('a folder can be taken in at a glance, and a file read in one sitting', () => {
  const folders = new Set(FILES.map((file) => path.posix.join('src', path.posix.dirname(file))));
  const crowded = [...folders].filter((folder) => readdirSync(path.join(ROOT, folder)).length > 40);
  expect(crowded, 'folders of more than 40 entries').toEqual([]);
  const long = FILES.filter((file) => read(`src/${file}`).split('\n').length > 500);
  expect(long, 'files of more than 500 lines').toEqual([]);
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
  const ofChildren = ['media/image/worker.ts', 'media/video/ffmpeg.ts'];
  expect(printing.filter((file) => layerOf(file) !== 'cli' && !ofChildren.includes(file))).toEqual([]);
});
