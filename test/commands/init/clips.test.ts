import { expect, test } from 'vitest';
import { loadSettings } from '../../../src/config/settings.js';
import { videoTest } from '../../support/clips.js';
import { createProject } from '../../support/project.js';

async function initialised(files, env = {}) {
  const project = createProject({ 'index.html': '', ...files });
  const { stdout } = await project.start(['init'], { env }).exited;
  return { stdout, isVideoOn: (await loadSettings({ cwd: project.root })).video.isUsed };
}

videoTest('init turns video on for a project with a clip of its own', async () => {
  expect((await initialised({ 'static/videos/a.MP4': '' })).isVideoOn).toBe(true);
  const others = { 'tool.config.mts': '', 'node_modules/a/a.mp4': '', 'vendor/b.webm': '' };
  expect((await initialised(others)).isVideoOn).toBe(false);
});

test('without ffmpeg, init leaves video off and says what the clips need', async () => {
  const { stdout, isVideoOn } = await initialised({ 'a.webm': '' }, { PATH: '' });
  expect(isVideoOn).toBe(false);
  expect(stdout).toContain('install ffmpeg');
});
