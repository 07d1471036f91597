import { availableParallelism } from 'node:os';
import path from 'node:path';
import { configDefaults, defineConfig } from 'vitest/config';

const SOURCE_FILES = path.join(import.meta.dirname, 'src', '**').replaceAll(path.sep, '/');

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/support/s3/global-setup.ts'],
    // Vitest cannot see which source files a test reaches through a worker or the CLI, so any edit reruns the tests.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, SOURCE_FILES],
    // Vitest would use one worker on two cores, but many tests spend their time waiting for a watcher or a browser.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});
