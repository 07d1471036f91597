import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import glob from 'fast-glob';
import { configDefaults, defineConfig } from 'vitest/config';
import { TIERS } from './test/support/tier-list.js';

const at = (name) => path.join(import.meta.dirname, name).replaceAll(path.sep, '/');

const TEST_FILES = 'test/**/*.test.ts';

/** Loading the source takes seconds, so files share a process, unless they replace modules or count child processes. */
const ISOLATED_FILES = glob
  .sync(TEST_FILES, { cwd: import.meta.dirname })
  .filter((file) => /vi\.(mock|doMock|resetModules)\(|getActiveResourcesInfo/.test(readFileSync(at(file), 'utf8')));

const warmPool = {
  name: 'warm-pool',
  enforce: 'pre',
  resolveId: (id, importer) =>
    importer === at('src/media/session.ts') && id.endsWith('/pool.js') ? at('test/support/warm-pool.ts') : undefined,
};

const common = {
  tags: Object.keys(TIERS).map((name) => ({ name })),
  setupFiles: ['test/support/setup.ts'],
  testTimeout: 90_000,
  hookTimeout: 90_000,
  expect: { poll: { timeout: 30_000, interval: 25 } },
};

export default defineConfig({
  test: {
    tags: common.tags,
    // Vitest would use one worker on two cores, but many tests spend their time waiting for a watcher or a browser.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    globalSetup: ['test/support/global-setup.ts', 'test/support/s3/global-setup.ts'],
    // Vitest cannot see which source files a test reaches through a worker or the CLI, so any edit reruns the tests.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, at('src/**')],
    projects: [
      {
        plugins: [warmPool],
        test: { ...common, name: 'shared', include: [TEST_FILES], exclude: ISOLATED_FILES, isolate: false },
      },
      { test: { ...common, name: 'isolated', include: ISOLATED_FILES } },
    ],
  },
});
