// Sets up and runs the site generators that the plugins are tested with.
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { expect } from 'vitest';
import { exif, fixture, withExif } from './containers.js';
import { createProject, ROOT } from './project.js';
import { CONFIG, WIDE } from './site.js';
import { isAvailable, runs, tierTest } from './tiers.js';

/** Gives a project this checkout's packages, and imgpipe as built. `except` matches the names to leave out. */
export function install(project, except = /^\./) {
  mkdirSync(project.at('node_modules'), { recursive: true });
  const link = (target, name) => symlinkSync(target, project.at(`node_modules/${name}`), 'junction');
  for (const name of readdirSync(path.join(ROOT, 'node_modules')).filter((one) => !except.test(one)))
    link(path.join(ROOT, 'node_modules', name), name);
  link(ROOT, 'imgpipe');
  return project;
}

/**
 * Installs a real copy of Astro. Astro takes a path that shares no top folder with the project as relative to the
 * project, so a link from `/tmp` to a checkout in `/home` would break its own components, such as `<ClientRouter />`.
 */
function installWithAstro(project) {
  install(project, /^(\.|astro$)/);
  const original = path.join(ROOT, 'node_modules', 'astro');
  const dependencies = path.join(original, 'node_modules');
  cpSync(original, project.at('node_modules/astro'), { recursive: true, filter: (file) => file !== dependencies });
  symlinkSync(dependencies, project.at('node_modules/astro/node_modules'), 'junction');
  return project;
}

/** Copies an example project, with a geotagged `dawn.jpg` and a HEIC as its photos. */
export function example(name, files = {}, config = CONFIG) {
  const project = createProject();
  const tracked = (file) => !/[\\/](node_modules|dist|_site|public|static|img|\.astro)$/.test(file);
  cpSync(path.join(ROOT, 'examples', name), project.root, { recursive: true, filter: tracked });
  project.write({
    'src/img/dawn.jpg': withExif(WIDE, exif()),
    'src/img/phone.heic': fixture('quadrants.heic'),
    ...files,
  });
  if (config) project.configure(config);
  return name === 'astro' ? installWithAstro(project) : install(project);
}

const PROGRAMS = { vite: 'vite/bin/vite.js', astro: 'astro/astro.js', eleventy: '@11ty/eleventy/cmd.cjs' };
/** Each of these tools behaves differently when it finds itself under a test runner. */
const PLAIN_ENV = {
  NODE_ENV: undefined,
  VITEST: undefined,
  TEST: undefined,
  MODE: undefined,
  BASE_URL: undefined,
  DEV: undefined,
  PROD: undefined,
  SSR: undefined,
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  NO_COLOR: '1',
};

export const startTool = (project, name, ...args) =>
  project.start(args, { bin: project.at(`node_modules/${PROGRAMS[name]}`), env: PLAIN_ENV });

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function untilServed(url) {
  await expect
    .poll(
      () =>
        fetch(url).then(
          ({ status }) => status,
          () => 0,
        ),
      { timeout: 60_000 },
    )
    .toBe(200);
}

export const hasProgram = (name, ...args) => isAvailable('tool', name, () => runs(name, ...args));

export const hugoTest = tierTest('tool', hasProgram('hugo', 'version'));
