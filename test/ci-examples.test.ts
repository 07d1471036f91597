// Runs the shell commands of examples/ci. Copying files takes the place of the CI service's artifacts and caches.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import path from 'node:path';
import picomatch from 'picomatch';
import { describe, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { jpeg } from './support/pictures.js';
import { BIN, cleanBuild, createProject, ROOT } from './support/project.js';
import { nameIn, oneEach } from './support/shards.js';

const CONFIG = { widths: [32, 64], formats: ['webp'] };
const SOURCES = await oneEach(8);
const TIMEOUT = 180_000;
const example = (name) => readFileSync(path.join(ROOT, 'examples/ci', name), 'utf8');

/** Creates a project as it is after `npm ci`. */
async function install(files) {
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`;
  const project = createProject({ ...files, 'package.json': '{}', 'node_modules/.bin/imgpipe': launcher }, CONFIG);
  await execute(project, ['chmod', '+x', 'node_modules/.bin/imgpipe']);
  return project;
}

function execute(project, [command, ...args], variables = {}) {
  const env = {
    ...process.env,
    FORCE_COLOR: '',
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
    ...variables,
  };
  return new Promise((resolve) => {
    execFile(command, args, { cwd: project.root, env }, (error, stdout, stderr) =>
      resolve({ ok: !error, log: stdout + stderr }),
    );
  });
}

const encodedIn = ({ log }) => Number(/\((\d+) encoded/.exec(log)?.[1]);

function expand(text, context) {
  return text.replace(/\$\{\{ (.+?) \}\}/g, (_, name) => context[name] ?? expect.unreachable(`no value for ${name}`));
}

/** `service` holds the artifacts, by run, and the saved caches, by key. */
function actionsOf(project, service, context) {
  const artifacts = `artifacts/${context['github.run_id']}`;
  const copy = (from, to) => cpSync(from, to, { recursive: true, preserveTimestamps: true });
  return {
    'actions/checkout': () => {},
    'actions/setup-node': () => {},
    'actions/cache/restore': (inputs) => {
      const keys = service.list('caches').map((name) => name.split('/')[0]);
      const key = keys.findLast((name) => name.startsWith(inputs['restore-keys']));
      if (key) copy(service.at(`caches/${key}/${inputs.path}`), project.at(inputs.path));
    },
    'actions/cache/save': (inputs) => copy(project.at(inputs.path), service.at(`caches/${inputs.key}/${inputs.path}`)),
    'actions/upload-artifact': (inputs) => {
      expect(inputs.path).not.toMatch(/(^|\/)\./);
      copy(project.at(inputs.path), service.at(`${artifacts}/${inputs.name}/${inputs.path}`));
    },
    'actions/download-artifact': (inputs) => {
      for (const [name, file] of service.list(artifacts).map((entry) => entry.split('/'))) {
        const target = path.join(inputs.path, inputs['merge-multiple'] === 'true' ? '' : name, file);
        if (picomatch.isMatch(name, inputs.pattern))
          copy(service.at(`${artifacts}/${name}/${file}`), project.at(target));
      }
    },
  };
}

const runsAfterFailure = (step) => /!cancelled\(\)/.test(step.if ?? '');

async function runJob({ steps }, files, service, context) {
  const job = { project: await install(files), ok: true, log: '' };
  const actions = actionsOf(job.project, service, context);
  for (const step of steps) {
    if (step.run === 'npm ci' || !(job.ok || runsAfterFailure(step))) continue;
    if (step.uses) {
      const inputs = Object.entries(step.with ?? {}).map(([name, value]) => [name, expand(String(value), context)]);
      actions[step.uses.split('@')[0]](Object.fromEntries(inputs));
    } else {
      const { ok, log } = await execute(job.project, ['bash', '-e', '-c', expand(step.run, context)]);
      Object.assign(job, { ok: job.ok && ok, log: job.log + log });
    }
  }
  return job;
}

async function runWorkflow(files, service, id) {
  const { jobs } = parse(example('github-shards.yml'));
  const context = { 'github.run_id': id, 'github.run_attempt': 1 };
  const numbers = jobs.shard.strategy.matrix.shard;
  const shards = await Promise.all(
    numbers.map((number) =>
      runJob(jobs.shard, files, service, { ...context, 'matrix.shard': number, 'strategy.job-total': numbers.length }),
    ),
  );
  expect(jobs.build.needs).toBe('shard');
  expect(runsAfterFailure(jobs.build), 'the build job runs after a failed shard').toBe(true);
  expect(jobs.shard.strategy).toMatchObject({ 'fail-fast': false });
  return { shards, final: await runJob(jobs.build, files, service, context) };
}

describe.skipIf(process.platform === 'win32')('the CI examples', { timeout: TIMEOUT }, () => {
  test('the GitHub workflow keeps the work of a run that a bad photo fails, and the next encodes only that photo', async () => {
    const service = createProject();
    const name = `src/img/${nameIn(3, 8, 'new')}`;
    const first = await runWorkflow({ ...SOURCES, [name]: 'not a photo' }, service, 1);
    expect(first.shards.map(encodedIn)).toEqual([1, 1, 1, 1, 1, 1, 1, 1]);
    expect(first.shards).toHaveLength(8);
    for (const [index, { ok }] of first.shards.entries()) expect(ok, `shard ${index + 1} is ok`).toBe(index !== 2);
    expect(first.final).toMatchObject({ ok: false });
    expect(encodedIn(first.final), 'images encoded by the final job').toBe(0);

    const { shards, final } = await runWorkflow({ ...SOURCES, [name]: await jpeg(64, 48, 50) }, service, 2);
    expect(shards.map(encodedIn)).toEqual([0, 0, 1, 0, 0, 0, 0, 0]);
    expect(
      [...shards, final].filter(({ ok }) => !ok),
      'failed jobs',
    ).toEqual([]);
    expect(encodedIn(final), 'images encoded by the final job').toBe(0);
    expect(final.project.snapshot()).toEqual(await cleanBuild(final.project));
    expect(service.text('artifacts/2/shard-1/shard-1.tar')).not.toContain('/images/');
  });

  test('the Kubernetes pods fill one cache at the same time, and the last Job encodes nothing', async () => {
    const [shards, build] = parseAllDocuments(example('kubernetes-job.yaml')).map((document) => document.toJS().spec);
    const project = await install(SOURCES);
    const runPod = ({ template }, variables) => execute(project, template.spec.containers[0].command, variables);
    expect(shards.completionMode).toBe('Indexed');
    expect(build.suspend, 'the build job starts suspended').toBe(true);
    const pods = await Promise.all(
      Array.from({ length: shards.completions }, (_, index) => runPod(shards, { JOB_COMPLETION_INDEX: `${index}` })),
    );
    expect(pods.map(encodedIn)).toEqual([1, 1, 1, 1, 1, 1, 1, 1]);
    const final = await runPod(build);
    expect(
      [...pods, final].filter(({ ok }) => !ok),
      'failed jobs',
    ).toEqual([]);
    expect(encodedIn(final), 'images encoded by the final job').toBe(0);
    expect(project.snapshot()).toEqual(await cleanBuild(project));
  });
});
