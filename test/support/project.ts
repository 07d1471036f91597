import { spawn } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { retryIfLocked } from '../../src/base/files/locks.js';
import { build, check, clean, rewrite, watch } from '../../src/index.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = path.join(ROOT, 'bin', 'imgpipe.js');

/** The machine's colours must not reach the CLI. Neither need its certificates, which Node is slow to parse at each start. */
const UNSET_VARIABLES = { FORCE_COLOR: undefined, NO_COLOR: undefined, NODE_EXTRA_CA_CERTS: undefined };

/** Creates a real project in a temporary folder. The caller has to call `dispose`. */
export function openProject(files = {}, config = undefined) {
  const root = realpathSync.native(mkdtempSync(path.join(tmpdir(), 'imgpipe-test-')));
  const at = (name) => path.join(root, name);
  const stops = [];
  const project = {
    root,
    at,
    write(contents) {
      for (const [name, content] of Object.entries(contents)) {
        mkdirSync(path.dirname(at(name)), { recursive: true });
        writeFileSync(at(name), content);
      }
    },
    configure: (value) => project.write({ 'imgpipe.config.json': JSON.stringify(value) }),
    read: (name) => readFileSync(at(name)),
    text: (name) => readFileSync(at(name), 'utf8'),
    has: (name) => existsSync(at(name)),
    remove: (name) => rmSync(at(name), { recursive: true, force: true, maxRetries: 5 }),
    move(from, to) {
      mkdirSync(path.dirname(at(to)), { recursive: true });
      retryIfLocked(() => renameSync(at(from), at(to)));
    },
    /** Lists all files below a folder. An empty folder is listed with a slash at the end. */
    list(folder = 'dist/img') {
      if (!existsSync(at(folder))) return [];
      return readdirSync(at(folder), { withFileTypes: true })
        .flatMap((entry) => {
          if (!entry.isDirectory()) return [entry.name];
          const inside = project.list(`${folder}/${entry.name}`);
          return (inside.length > 0 ? inside : ['']).map((name) => `${entry.name}/${name}`);
        })
        .sort();
    },
    snapshot: (folder = 'dist/img') =>
      Object.fromEntries(
        project
          .list(folder)
          .map((name) => [name, name.endsWith('/') ? '' : project.read(`${folder}/${name}`).toString('latin1')]),
      ),
    manifest: () => JSON.parse(project.text('dist/img/imgpipe.json')),
    build: (options = {}) => build({ cwd: root, ...options }),
    rewrite: (options = {}) => rewrite({ cwd: root, ...options }),
    check: (options = {}) => check({ cwd: root, ...options }),
    clean: (options = {}) => clean({ cwd: root, ...options }),

    /** Resolves once the watcher is idle, unless `until` is null. */
    async watch(options = {}, until = 'idle') {
      const log = eventLog();
      const watcher = await watch({ cwd: root, ...options, onEvent: log.add });
      stops.push(log.abandon, watcher.close);
      if (until) await log.next(until);
      return { ...watcher, ...log };
    },

    /** Starts the built CLI. With `--json`, its events go into the log. */
    start(args, { bin = BIN, ...options } = {}) {
      const child = spawn(process.execPath, [bin, ...args], {
        cwd: root,
        ...options,
        env: { ...process.env, ...UNSET_VARIABLES, ...options.env },
      });
      const log = eventLog();
      const output = { stdout: '', stderr: '' };
      let parsed = 0;
      for (const name of ['stdout', 'stderr']) {
        child[name].setEncoding('utf8').on('data', (chunk) => {
          output[name] += chunk;
          const lines = args.includes('--json') ? output.stdout.split('\n').slice(0, -1) : [];
          for (; parsed < lines.length; parsed++) log.add(JSON.parse(lines[parsed]));
        });
      }
      const exited = new Promise((resolve) =>
        child.on('close', (code) => resolve({ code, ...output, events: log.events })),
      );
      exited.then(({ code, stderr }) => log.end(`the process ended with code ${code}`, stderr));
      stops.push(log.abandon, () => child.kill('SIGKILL') && exited);
      return { child, exited, output, ...log };
    },
    run: (...args) => project.start(args).exited,

    async dispose() {
      for (const stop of stops) await stop();
      project.remove('.');
    },
  };
  project.write(files);
  if (config) project.configure(config);
  return project;
}

/** Creates a project that is removed when the test ends. */
export function createProject(files = {}, config = undefined) {
  const project = openProject(files, config);
  onTestFinished(project.dispose);
  return project;
}

/** A test has 90 s, and a missed event must be reported before they are over. */
const EVENT_TIMEOUT_MS = 60_000;
const MAX_LISTED_EVENTS = 30;

const describeEvent = ({ type, ...details }) => `  ${type} ${JSON.stringify(details).slice(0, 200)}`;

/** Collects events. `next` resolves with the first matching event after the one that it last returned. */
function eventLog() {
  const events = [];
  let cursor = 0;
  let wake = () => {};
  let ending: { reason: string; stderr: string } | undefined;
  let isAbandoned = false;

  function missed(wanted, since, { reason, stderr = '' }) {
    const others = events.slice(since);
    const listed = others.slice(-MAX_LISTED_EVENTS).map(describeEvent);
    const heading = `No ${wanted} came, and ${reason}. Other events since the last awaited one: ${others.length}`;
    return new Error([heading, ...listed, stderr].join('\n').trim());
  }

  return {
    events,
    add(event) {
      events.push(event);
      wake();
    },
    /** No more events can come, so a wait fails at once. */
    end(reason, stderr) {
      ending = { reason, stderr };
      wake();
    },
    /** The test is over, so a wait that it left behind must not fail. */
    abandon() {
      isAbandoned = true;
    },
    async next(type, test = undefined) {
      const since = cursor;
      const deadline = performance.now() + EVENT_TIMEOUT_MS;
      for (;;) {
        while (cursor < events.length) {
          const event = events[cursor++];
          if (event.type === type && (!test || test(event))) return event;
        }
        if (ending || performance.now() >= deadline) break;
        await new Promise((resolve) => {
          wake = resolve;
          setTimeout(resolve, deadline - performance.now()).unref();
        });
      }
      // A test that races this wait against the end of the process sees that end first.
      await setImmediate();
      if (isAbandoned) return new Promise(() => {});
      const wanted = test ? `"${type}" event that passes ${test}` : `"${type}" event`;
      throw missed(wanted, since, ending ?? { reason: `${EVENT_TIMEOUT_MS / 1000} s have passed` });
    },
    diagnostics: () => events.filter(({ type }) => type === 'diagnostic'),
  };
}

export const codes = ({ diagnostics }) => diagnostics.map(({ code }) => code).sort();

/** Builds the project's sources and config into an empty folder, and returns a snapshot of it. */
export async function cleanBuild(project, cacheDir = undefined) {
  const other = openProject();
  try {
    await project.build({ output: other.at('dist/img'), cacheDir: cacheDir ?? other.at('cache') });
    return other.snapshot();
  } finally {
    await other.dispose();
  }
}
