import { chmodSync } from 'node:fs';
import os from 'node:os';
import { afterEach, expect, test, vi } from 'vitest';
import { locateBrowser } from '../../../src/rewrite/measure/find-browser.js';
import { createProject } from '../../support/project.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

test.each([
  ['darwin', 'Applications/Google Chrome.app/Contents/MacOS/Google Chrome'],
  ['win32', 'Microsoft/Edge/Application/msedge.exe'],
])('on %s, a browser is found where its installer puts it', (platform, program) => {
  const home = createProject({ [program]: '' });
  chmodSync(home.at(program), 0o755);
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  vi.spyOn(os, 'homedir').mockReturnValue(home.root);
  for (const [name, value] of Object.entries({ CHROME_PATH: '', PATH: '', PROGRAMFILES: home.root }))
    vi.stubEnv(name, value);
  expect(() => locateBrowser(home.root)).not.toThrow();
});
