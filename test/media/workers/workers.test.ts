import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { Cache } from '../../../src/media/cache/cache.js';
import { cpuQuota } from '../../../src/media/workers/capacity.js';
import { ImageRunner } from '../../../src/media/workers/image-runner.js';
import { PixelBudget } from '../../../src/media/workers/pixel-budget.js';
import { Pool } from '../../../src/media/workers/pool.js';
import { jpeg } from '../../support/pictures.js';
import { createProject, ROOT } from '../../support/project.js';

test('work is admitted by pixels, in order, and a picture over the whole budget runs alone', () => {
  const budget = new PixelBudget(100);
  const admitted = [];
  const [a, b, huge, c] = [40, 40, 500, 10].map((pixels) => {
    const holder = {};
    budget.request(holder, pixels, () => admitted.push(pixels));
    return holder;
  });
  expect(admitted, 'admitted at first').toEqual([40, 40]);
  budget.release(a);
  expect(admitted, 'admitted while one small image still runs').toEqual([40, 40]);
  budget.release(b);
  expect(admitted, 'admitted once the budget is free').toEqual([40, 40, 500]);
  budget.release(huge);
  expect(admitted, 'admitted after the huge image').toEqual([40, 40, 500, 10]);
  budget.release(c);
  expect(admitted, 'admitted when nothing waits').toEqual([40, 40, 500, 10]);
});

test.each([
  [{ 'cpu.max': '150000 100000\n' }, 2],
  [{ 'cpu.max': 'max 100000\n' }, Infinity],
  [{ 'cpu/cpu.cfs_quota_us': '400000\n', 'cpu/cpu.cfs_period_us': '100000\n' }, 4],
  [{ 'cpu/cpu.cfs_quota_us': '-1\n', 'cpu/cpu.cfs_period_us': '100000\n' }, Infinity],
])("a container's CPU quota is read from %j", (files, cores) => {
  expect(cpuQuota(createProject(files).root)).toBe(cores);
});

test.skipIf(process.platform === 'win32')(
  'a decoder that crashes costs one file, and the watcher goes on',
  async () => {
    const project = createProject({ 'src/img/big.jpg': await jpeg(2000, 1500) }, { formats: ['avif'], effort: 'max' });
    const watcher = project.start(['watch', '--json']);
    await watcher.next('ready');
    const crashWorkers = () => {
      const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' })
        .trim()
        .split('\n')
        .map((row) => row.trim().split(/\s+/).map(Number));
      for (const [pid, parent] of rows) if (parent === watcher.child.pid) process.kill(pid, 'SIGKILL');
    };
    await expect.poll(() => watcher.diagnostics().length || crashWorkers(), { interval: 200 }).toBe(1);
    expect(await watcher.next('diagnostic')).toMatchObject({
      code: 'decoder-crashed',
      file: project.at('src/img/big.jpg'),
    });
    project.write({ 'src/img/next.jpg': await jpeg() });
    await watcher.next('image', ({ source }) => source === project.at('src/img/next.jpg'));
    expect(project.list(), 'the mirror').toContain('next.avif');
  },
);

test('a file that vanishes before its turn is no failure of its contents, which may come back under another name', async () => {
  const project = createProject();
  const pool = new Pool();
  const source = { file: project.at('gone.jpg'), key: 'abc', hash: 'abc', request: { variants: [] } };
  const runner = new ImageRunner(pool, new Cache(project.at('cache'), { isReadOnly: true }));
  expect(await runner.run({ source, work: 'all' }, new AbortController().signal)).toEqual({ state: 'outdated' });
  await pool.close();
});

test('a decoder in an endless loop ends when its parent is killed', async () => {
  const lifeline = pathToFileURL(path.join(ROOT, 'lib/media/image/decoders/exit-with-parent.js'));
  const project = createProject({
    'child.mjs': `import { writeSync } from 'node:fs'; import { endWithParent } from '${lifeline}';
      endWithParent(); writeSync(1, 'looping'); for (const until = Date.now() + 60_000; Date.now() < until; ); writeSync(1, ' to the end');`,
    'parent.mjs': "import { fork } from 'node:child_process'; fork('child.mjs');",
  });
  const { child, output, exited } = project.start([], { bin: project.at('parent.mjs') });
  await expect.poll(() => output.stdout).toBe('looping');
  child.kill('SIGKILL');
  // The two share one pipe, which closes when both are gone.
  expect((await exited).stdout).toBe('looping');
});
