// A tier is a Vitest tag. `npm test` runs the tests that have no tag, and `npm run test:all` filters nothing out.
import { spawnSync } from 'node:child_process';
import { TestRunner } from 'vitest';
import { TIERS } from './tier-list.js';

/** `npm test` must give the same result on every machine, so it treats every system program as missing. */
const isQuickRun = () => !TestRunner.matchesTags(Object.keys(TIERS));

const REQUIRED = process.env.IMGPIPE_REQUIRE?.split(',').filter(Boolean) ?? [];
const unknown = REQUIRED.filter((name) => name !== 'all' && !(name in TIERS));
if (unknown.length > 0)
  throw new Error(`IMGPIPE_REQUIRE names "${unknown}". Use "all", or some of ${Object.keys(TIERS)}.`);

/** Returns whether a tier's tests can use `what`. Its absence is an error if `IMGPIPE_REQUIRE` names the tier. */
export function isAvailable(tier, what, isPresent: () => unknown) {
  if (isQuickRun()) return false;
  if (isPresent()) return true;
  if (REQUIRED.includes('all') || REQUIRED.includes(tier))
    throw new Error(`IMGPIPE_REQUIRE asks for the ${tier} tier, which needs ${what}.`);
  process.stderr.write(`Skipping the ${tier} tests that need ${what}.\n`);
  return false;
}

/** Returns whether a program is on PATH, and succeeds with these arguments. */
export const runs = (program, ...args) => spawnSync(program, args).status === 0;

/** Returns a function like Vitest's `test`, whose tests belong to `tier` and are skipped unless `canRun` is true. */
export function tierTest(tier, canRun = true) {
  return TestRunner.createTaskCollector(function (title, second, third) {
    const [options, handler] =
      typeof second === 'function' ? [third ? { timeout: third } : {}, second] : [second, third];
    const skip = !canRun || this.skip || options.skip;
    TestRunner.getCurrentSuite().task(title, { ...this, ...options, skip, tags: [tier], handler });
  });
}

export const slowTest = tierTest('slow');
