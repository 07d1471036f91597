import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findConfigFile } from '../config/read.js';
import { loadSettings, type RunOptions } from '../config/settings.js';
import { fileFailure } from '../diagnostic.js';
import type { Report } from '../events.js';
import { Project } from '../generators/project.js';
import { formatAdvice } from '../init/advice.js';
import { formatConfig } from '../init/config-text.js';
import { mayUseManifest, scriptsFor, usesPlugin } from '../init/scripts.js';
import { type Chosen, chooseSetup, type Setup } from '../init/setup.js';
import type { Ask } from '../init/unknown-tool.js';

export interface InitResult {
  ok: boolean;
  tool: string;
  file: string;
  /** This is false if the project already had a config, which is left as it is. */
  isNew: boolean;
  scripts: Record<string, string>;
  /** The steps that are left for the user to take. */
  advice: string[];
}

/** Returns the settings that the flags name, and those of the config if there is one already. */
async function readChosen(options: RunOptions, root: string, isNew: boolean): Promise<Chosen> {
  const relative = (folder: string): string => path.relative(root, folder).replaceAll(path.sep, '/') || '.';
  const { source = path.join(root, 'src', 'img'), site, output, base } = isNew ? options : await loadSettings(options);
  const isDefaultOutput = !isNew && site && output === path.join(site, 'img');
  return {
    source: relative(source),
    site: site && relative(site),
    output: output && !isDefaultOutput ? relative(output) : undefined,
    base,
  };
}

function writeSetup(file: string, setup: Setup, variants: 'used' | undefined): void {
  const { source, site, output, base } = setup;
  const json = `${JSON.stringify({ source, site, output, base, variants }, undefined, 2)}\n`;
  writeFileSync(file, file.endsWith('.json') ? json : formatConfig(setup, variants), { flag: 'wx' });
  // Some dev servers never serve a static folder that was missing when they started.
  for (const folder of output ? [source, output] : [source])
    mkdirSync(path.resolve(path.dirname(file), folder), { recursive: true });
}

/**
 * Writes a config that suits the project in the current folder, unless the project has one. `ask` is used only for a
 * tool that imgpipe does not know.
 */
export async function init(options: RunOptions, ask?: Ask): Promise<InitResult> {
  const report: Report = (diagnostic) => options.onEvent?.({ type: 'diagnostic', ...diagnostic });
  const file = options.config
    ? path.resolve(options.config)
    : (findConfigFile(process.cwd()) ?? path.resolve('imgpipe.config.ts'));
  const project = new Project(path.dirname(file));
  const isNew = !existsSync(file);
  const chosen = await readChosen(options, project.root, isNew);
  const fitting = await chooseSetup(project, chosen, isNew ? ask : undefined);
  const setup = isNew ? fitting : { ...fitting, output: chosen.output };
  const { tool, source, site, output, base, leak } = setup;
  const scripts = usesPlugin(project, setup) ? undefined : scriptsFor(project, setup);
  // The advice describes the project as it was before any folder is made.
  const advice = formatAdvice(project, setup, scripts);

  let ok = true;
  if (isNew) {
    // This throws if the new config would be invalid, before anything is written.
    await loadSettings({ cwd: project.root, config: false, source, site, output, base });
    try {
      if (options.dryRun) options.onEvent?.({ type: 'planned', action: 'write', file });
      else writeSetup(file, setup, mayUseManifest(project, setup) ? undefined : 'used');
    } catch (error) {
      ok = false;
      report(fileFailure('write', (error as NodeJS.ErrnoException).path ?? file, error));
    }
  }
  if (leak) {
    const message = `has the originals in ${source} published as they are, with any location that they hold. ${leak.fix}.`;
    report({ level: 'warn', code: 'source-published', file: path.join(project.root, leak.file), message });
  }
  const listed = [scripts?.images, scripts?.dev, scripts?.build].filter((script) => script !== undefined);
  const commands = Object.fromEntries(listed.map(({ name, command }) => [name, command]));
  return { ok, tool, file, isNew, scripts: commands, advice };
}
