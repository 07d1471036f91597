// Finds a project's generator in the table, and works out its folders and the scripts that run it.
import path from 'node:path';
import type { Generator, ProjectLayout } from './generator.js';
import type { Project, ToolConfig } from './project.js';
import { GENERATORS } from './table.js';

export interface Detected extends ProjectLayout {
  generator: Generator;
  config: ToolConfig;
  /** The name of the script in package.json that builds the site, if there is one. */
  buildScript: string | undefined;
}

export const normalFolder = (folder: string): string =>
  path.posix.join(folder.replaceAll('\\', '/'), '.').replace(/(?<=.)\/$/, '');

/** A new project has an address such as this, which its owner will replace. */
const PLACEHOLDER_ADDRESS = /^https?:\/\/([\w-]+\.)*example\.(com|org|net)\/$/;

/** Normalises a generator's base to a path or URL. Returns undefined if it is `/`, is relative or is a placeholder. */
function normalBase(written: string | undefined): string | undefined {
  if (!written || written.startsWith('.')) return undefined;
  const base = /^https?:\/\//.test(written) ? written.replace(/\/?$/, '/') : path.posix.join('/', written, '/');
  return base === '/' || PLACEHOLDER_ADDRESS.test(base) ? undefined : base;
}

/** Whether a script runs another by its name, or by a pattern such as `build:*`. */
function runsScript(script: string, name: string): boolean {
  const words = script.replace(/["']|\bp?npm:/g, '').split(/\s+/);
  return words.some((word) => word === name || (/.\*$/.test(word) && name.startsWith(word.replace(/\*+$/, ''))));
}

/** Finds the script that builds the site, and the generator's own command in it or in a script that it runs. */
function findBuild({ scripts }: Project, { buildPattern }: Generator): { name: string; command: string } | undefined {
  const found = Object.entries(scripts).flatMap(([name, script]) => {
    const command = script.split(/&&|\|\||;/).find((one) => buildPattern.test(one));
    return command ? [{ name, command }] : [];
  });
  const inBuild = found.find(({ name }) => name === 'build' || runsScript(scripts.build ?? '', name));
  if (inBuild) return { ...inBuild, name: 'build' };
  return found.find(({ name }) => /build|generate/.test(name));
}

function flagValue(command: string, flags: string[]): string | undefined {
  const found = flags
    .map((flag) => new RegExp(`\\s${flag}[= ]+(?:"(.*?)"|'(.*?)'|(\\S+))`).exec(command))
    .find(Boolean);
  return found?.slice(1).find(Boolean);
}

export function detectGenerator(project: Project): Detected | undefined {
  for (const generator of GENERATORS) {
    const { configs, isUsed, siteFlags = [] } = generator;
    const config = project.config(...(Array.isArray(configs) ? configs : configs(project)));
    const isFound = isUsed?.(project, config) ?? (config.name !== '' || project.dependsOn(generator.package ?? ''));
    if (!isFound) continue;
    const layout = generator.read(config, project);
    const build = findBuild(project, generator);
    return {
      ...layout,
      staticFolder: layout.staticFolder && normalFolder(layout.staticFolder),
      site: normalFolder(flagValue(build?.command ?? '', siteFlags) ?? layout.site),
      base: normalBase(layout.base),
      generator,
      config,
      buildScript: build?.name,
    };
  }
  return undefined;
}
