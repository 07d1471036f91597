// Installs a generator and builds its site. A folder that is used again keeps its packages, and its build if that is current.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { NODE, remove, write } from '../measure.mjs';

/** This file holds a hash of all that the last finished build was made from. */
const STAMP = '.built-from';

/** These variables stop the generators from asking questions, sending telemetry and looking for updates. */
const QUIET = {
  CI: '1',
  DO_NOT_TRACK: '1',
  NO_UPDATE_NOTIFIER: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  GATSBY_TELEMETRY_DISABLED: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
};

function execute([program, ...args], folder) {
  // The generators get the Node that runs the benchmark.
  const PATH = [path.join(folder, 'node_modules/.bin'), path.dirname(NODE), process.env.PATH].join(path.delimiter);
  const env = { ...process.env, ...QUIET, PATH };
  const { error, status, stdout, stderr } = spawnSync(program, args, {
    cwd: folder,
    env,
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (error) throw error;
  if (status !== 0)
    throw new Error(`${program} ${args.join(' ')} exited with ${status}:\n${(stdout + stderr).slice(-2000)}`);
  return stdout;
}

function installedVersion(folder, name) {
  const file = path.join(folder, 'node_modules', name, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).version : undefined;
}

/** Returns the generator's version, after installing it if it comes from npm. The result is undefined if it is missing. */
export function provide({ packages, packageJson, command, versionFlag }, folder) {
  if (!packages) {
    try {
      return /\d+(\.\d+)+/.exec(execute([command[0], versionFlag], path.dirname(folder)))?.[0] ?? 'unknown';
    } catch (error) {
      if (error.code === 'ENOENT') return undefined;
      throw error;
    }
  }
  write(folder, { 'package.json': JSON.stringify({ private: true, ...packageJson, dependencies: packages }) });
  if (Object.entries(packages).some(([name, version]) => installedVersion(folder, name) !== version))
    execute(['npm', 'install', '--no-audit', '--no-fund'], folder);
  return installedVersion(folder, Object.keys(packages)[0]);
}

/** Returns the folder of the built site. */
export function buildSite({ files, folderOf, command, output, packages }, version, pictures, folder) {
  const placed = Object.entries(pictures).map(([name, bytes]) => [`${folderOf(name)}/${name}`, bytes]);
  const inputs = { ...files, ...Object.fromEntries(placed) };
  const hash = createHash('sha256').update(JSON.stringify([version, packages, command]));
  for (const [name, content] of Object.entries(inputs)) hash.update(name).update(content);
  const stamp = hash.digest('hex');
  const site = path.join(folder, output);
  const stampFile = path.join(folder, STAMP);
  if (existsSync(site) && existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return site;
  remove(folder, STAMP, output);
  execute(command, write(folder, inputs));
  write(folder, { [STAMP]: stamp });
  return site;
}
