import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findConfigFile } from '../config/read.js';
import { loadSettings, type RunOptions } from '../config/settings.js';
import { fileFailure } from '../diagnostic.js';
import type { Report } from '../events.js';
import { Project } from '../init/project.js';
import { formatAdvice, formatConfig, scriptsFor } from '../init/texts.js';
import { holds, recognise } from '../init/tools.js';

export interface InitResult {
  ok: boolean;
  tool: string;
  file: string;
  /** False if the project had a config, which stays as it is. */
  isNew: boolean;
  scripts: Record<string, string>;
  /** What is left for the user to do. */
  advice: string[];
}

/** Writes a config that fits the project in the current folder, unless it has one. */
export async function init(options: RunOptions): Promise<InitResult> {
  const report: Report = (diagnostic) => options.onEvent?.({ type: 'diagnostic', ...diagnostic });
  const file = options.config
    ? path.resolve(options.config)
    : (findConfigFile(process.cwd()) ?? path.resolve('imgpipe.config.ts'));
  const project = new Project(path.dirname(file));
  const relative = (folder: string): string => path.relative(project.root, folder).replaceAll(path.sep, '/') || '.';
  const isNew = !existsSync(file);
  const given =
    options.source ?? (isNew ? path.join(project.root, 'src', 'img') : (await loadSettings(options)).source);
  const source = relative(given);
  const fit = recognise(project, source);
  // With the originals in the static folder, the mirror cannot go there too.
  if (fit.output && (holds(fit.output, source) || holds(source, fit.output))) fit.output = undefined;
  for (const key of ['site', 'output'] as const) if (options[key]) fit[key] = relative(options[key]);
  fit.base = options.base ?? fit.base;

  let ok = true;
  if (isNew) {
    const { site, output, base } = fit;
    // Whatever is written has to load.
    await loadSettings({ cwd: project.root, config: false, source, site, output, base });
    try {
      if (options.dryRun) options.onEvent?.({ type: 'planned', action: 'write', file });
      else {
        const text = file.endsWith('.json')
          ? `${JSON.stringify({ source, site, output, base }, undefined, 2)}\n`
          : formatConfig(fit, source);
        writeFileSync(file, text, { flag: 'wx' });
        mkdirSync(given, { recursive: true });
      }
    } catch (error) {
      ok = false;
      report(fileFailure('write', (error as NodeJS.ErrnoException).path ?? file, error));
    }
  }
  if (fit.leak) {
    const message = `has the originals in ${source} published as they are, with any location that they hold. ${fit.leak.fix}.`;
    report({ level: 'warn', code: 'source-published', file: path.join(project.root, fit.leak.file), message });
  }
  const scripts = scriptsFor(project, fit);
  return { ok, tool: fit.tool, file, isNew, scripts, advice: formatAdvice(fit, source, scripts) };
}
