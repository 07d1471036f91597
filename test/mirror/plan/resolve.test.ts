import { expect, test } from 'vitest';
import { resolveNames } from '../../../src/mirror/plan/resolve.js';

const published = (source, ...paths) => ({ source, mirror: paths[0], files: paths.map((path) => ({ path })) });

function meaningsOf(all, sources = []) {
  return Object.fromEntries([...resolveNames(all, sources)].map(([name, { file }]) => [name, file.path]));
}

test('a HEIC that became a PNG is found by its own name, and by the .jpg that it stands for', () => {
  expect(meaningsOf([published('a.HEIC', 'a.png', 'a-400w.webp')])).toEqual({
    'a.HEIC': 'a.png',
    'a.jpg': 'a.png',
    'a.png': 'a.png',
    'a-400w.webp': 'a-400w.webp',
  });
});

test('a source that loses means the winner, and a clip never means the photo of its stem', () => {
  const all = [published('a.png', 'a.png'), published('a.jpeg', 'a.jpeg'), published('a.mov', 'a.mp4')];
  const meanings = meaningsOf(all, ['a.NEF', 'a.avi', 'a.xmp', 'b.NEF']);
  expect(meanings).toMatchObject({ 'a.NEF': 'a.jpeg', 'a.png': 'a.png', 'a.avi': 'a.mp4', 'a.mov': 'a.mp4' });
  expect(meanings).not.toHaveProperty(['a.xmp']);
  expect(meanings).not.toHaveProperty(['b.NEF']);
});

test('a name in composed form leads to the file as the disk spells it', () => {
  const decomposed = 'café.jpg'.normalize('NFD');
  expect(meaningsOf([published(decomposed, decomposed)])).toEqual({ ['café.jpg'.normalize()]: decomposed });
});
