import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findConfigFile } from '../config/read.js';
import { loadSettings, type RunOptions } from '../config/settings.js';
import { fileFailure } from '../diagnostic.js';
import type { Report } from '../events.js';
import { Project } from '../init/project.js';
import { formatAdvice, formatConfig, scriptsFor } from '../init/texts.js';
import { containsPath, detectSetup } from '../init/tools.js';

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

/** Writes a config that suits the project in the current folder, unless the project has one. */
export async function init(options: RunOptions): Promise<InitResult> {
  const report: Report = (diagnostic) => options.onEvent?.({ type: 'diagnostic', ...diagnostic });
  const file = options.config
    ? path.resolve(options.config)
    : (findConfigFile(process.cwd()) ?? path.resolve('imgpipe.config.ts'));
  const project = new Project(path.dirname(file));
  const relative = (folder: string): string => path.relative(project.root, folder).replaceAll(path.sep, '/') || '.';
  const isNew = !existsSync(file);
  const sourceFolder =
    options.source ?? (isNew ? path.join(project.root, 'src', 'img') : (await loadSettings(options)).source);
  const source = relative(sourceFolder);
  const setup = detectSetup(project, source);
  // The output folder must not overlap the sources, as it would if they are in the tool's static folder.
  if (setup.output && (containsPath(setup.output, source) || containsPath(source, setup.output)))
    setup.output = undefined;
  for (const key of ['site', 'output'] as const) if (options[key]) setup[key] = relative(options[key]);
  setup.base = options.base ?? setup.base;

  let ok = true;
  if (isNew) {
    const { site, output, base } = setup;
    // This throws if the new config would be invalid, before anything is written.
    await loadSettings({ cwd: project.root, config: false, source, site, output, base });
    try {
      if (options.dryRun) options.onEvent?.({ type: 'planned', action: 'write', file });
      else {
        const text = file.endsWith('.json')
          ? `${JSON.stringify({ source, site, output, base }, undefined, 2)}\n`
          : formatConfig(setup, source);
        writeFileSync(file, text, { flag: 'wx' });
        mkdirSync(sourceFolder, { recursive: true });
      }
    } catch (error) {
      ok = false;
      report(fileFailure('write', (error as NodeJS.ErrnoException).path ?? file, error));
    }
  }
  if (setup.leak) {
    const message = `has the originals in ${source} published as they are, with any location that they hold. ${setup.leak.fix}.`;
    report({ level: 'warn', code: 'source-published', file: path.join(project.root, setup.leak.file), message });
  }
  const scripts = scriptsFor(project, setup);
  return { ok, tool: setup.tool, file, isNew, scripts, advice: formatAdvice(setup, source, scripts) };
}
