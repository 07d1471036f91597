import { symlinkSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { FolderWatcher } from '../../../src/mirror/watch/folder-watcher.js';
import { createProject } from '../../support/project.js';

/** Watches the project's folder `root`. `hears` writes a file, and tells whether the watcher has reported it yet. */
async function watching(project) {
  const resets = [];
  const hints = new Set();
  const failures = [];
  const watcher = new FolderWatcher(project.at('root'), {
    followLinks: true,
    onHint: (relative) => hints.add(relative),
    onReset: () => resets.push('reset'),
    onFailure: (error) => failures.push(error),
  });
  onTestFinished(() => watcher.close());
  const hears = (relative) => {
    watcher.check();
    project.write({ [`root/${relative}`]: 'text' });
    return hints.has(relative) && !watcher.isStarting;
  };
  await expect.poll(() => hears('first'), { message: 'an event in the root' }).toBe(true);
  return { hears, resets, failures };
}

test.each([
  ['deleted', (project, folder) => project.remove(`root/${folder}`)],
  ['moved away', (project, folder) => project.move(`root/${folder}`, `away/${folder}`)],
])('a folder that is %s while it is first read is watched when it comes back', async (_, takeAway) => {
  const project = createProject({ 'root/.keep': '' });
  const { hears, failures } = await watching(project);
  // Each number of turns of the event loop interrupts another step of chokidar's scan.
  for (let turns = 1; turns <= 60; turns++) {
    const folder = `after-${turns}`;
    project.write({ [`root/${folder}/deep/a`]: 'text' });
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    takeAway(project, folder);
    // In every other round, the folder is back before the watcher has heard that it went.
    if (turns % 2 === 0)
      await expect.poll(() => hears(`marker-${turns}`), { message: 'an event in the root' }).toBe(true);
    else await nextTurn();
    project.write({ [`root/${folder}/deep/b`]: 'text' });
    await expect.poll(() => hears(`${folder}/deep/b`), { message: `an event for ${folder}/deep/b` }).toBe(true);
    // The files below are new, so the scan of the folder cannot have reported them.
    for (const file of [`${folder}/c`, `${folder}/deep/d`])
      await expect.poll(() => hears(file), { message: `an event for ${file}` }).toBe(true);
  }
  expect(failures).toEqual([]);
});

test('links to folders, a loop of links and writes to files do not make the watcher start over', async () => {
  const project = createProject({ 'root/x/deep/a': 'text', 'elsewhere/deep/a': 'text' });
  const links = { 'root/linked': 'elsewhere', 'root/twin': 'root/x', 'root/x/loop': 'root' };
  for (const [link, target] of Object.entries(links)) symlinkSync(project.at(target), project.at(link), 'junction');
  const { hears, resets } = await watching(project);
  for (const file of ['x/b', 'x/deep/b', 'linked/deep/b', 'last'])
    await expect.poll(() => hears(file), { message: `an event for ${file}` }).toBe(true);
  expect(resets, 'the scans of the whole folder').toHaveLength(1);
});
