import { expect, test } from 'vitest';
import { createProject } from '../../support/project.js';
import { send, startHost } from '../../support/remote.js';
import { CONFIG, html, WIDE } from '../../support/site.js';

/** The image gets an ordinary set of variants, a light one and a crop. */
const threeUsesOf = (url) => html(`<img src="${url}" width="200"><img src="${url}" data-imgpipe-preset="thumbnail">`);

async function rewriteWith(project, page) {
  project.write({ 'dist/index.html': page });
  const events = [];
  const { adopted } = await project.rewrite({ onEvent: (event) => events.push(event) });
  return { adopted, events: events.filter(({ type }) => type === 'image' || type === 'removed') };
}

const countVariants = (project) => project.list('dist/imgpipe').filter((name) => !/\.(json|css|js)$/.test(name)).length;

test('an image with light files and a crop is counted once, and has one event when it comes and one when it goes', async () => {
  const project = createProject({ 'dist/a.jpg': WIDE }, { ...CONFIG, dense: 'auto' });
  const source = project.at('dist/a.jpg');
  const first = await rewriteWith(project, threeUsesOf('a.jpg'));
  const sets = new Set(project.list('dist/imgpipe').flatMap((name) => /^a(\.\w{6})*(?=[-.])/.exec(name)?.[0] ?? []));
  expect(sets.size, 'the number of variant sets').toBeGreaterThan(2);
  const files = countVariants(project);
  expect(first.adopted).toMatchObject({ images: 1, encoded: 1, cached: 0, bytesBefore: WIDE.length });
  expect(first.events).toEqual([
    { type: 'image', source, files, bytesBefore: WIDE.length, bytesAfter: first.adopted.bytesAfter, cached: false },
  ]);

  const uncropped = await rewriteWith(project, html('<img src="a.jpg" width="200">'));
  expect(uncropped.adopted.filesRemoved, "the crop's files are removed").toBeGreaterThan(0);
  expect(uncropped.events, 'an image that is still in use has not gone').toEqual([]);

  const left = countVariants(project);
  expect((await rewriteWith(project, html(''))).events).toEqual([{ type: 'removed', source, files: left }]);
});

test('a remote image that has gone is named by the start of the names of its deleted files', async () => {
  const { origin, host } = await startHost({ '*': send(WIDE) });
  const project = createProject({}, { ...CONFIG, dense: 'auto', remote: { allow: [host] } });
  const first = await rewriteWith(project, threeUsesOf(`${origin}/lake.jpg?key=secret`));
  expect(first.events).toMatchObject([{ type: 'image', source: `${origin}/lake.jpg` }]);
  const names = project
    .list('dist/imgpipe/remote')
    .filter((name) => !name.endsWith('.json'))
    .map((name) => project.at(`dist/imgpipe/remote/${name}`));

  const { events } = await rewriteWith(project, html(''));
  expect(events).toEqual([
    { type: 'removed', source: expect.stringMatching(/lake-[\da-f]{12}$/), files: names.length },
  ]);
  expect(names.filter((name) => !name.startsWith(events[0].source))).toEqual([]);
});
