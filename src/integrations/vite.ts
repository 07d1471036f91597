import type { Plugin, ResolvedConfig } from 'vite';
import { type PluginOptions, tooOld } from './plugin-core.js';
import { assetPlugin } from './vite-assets.js';
import { finishPlugins } from './vite-finish.js';
import { importPlugin } from './vite-imports.js';
import { configOf, type ProjectOf, readViteProject, type ViteProject } from './vite-project.js';
import { servePlugin } from './vite-serve.js';
import { pagePlugins, stylesheetPlugins } from './vite-urls.js';

export type { PluginOptions };

/** Serves the images in development, rewrites the output of a build, and provides `virtual:imgpipe`. */
export function imgpipe(options: PluginOptions = {}): Plugin[] {
  const projects = new WeakMap<ResolvedConfig, ViteProject>();
  let latest: ViteProject;
  const projectFor = (config: ResolvedConfig): ViteProject => projects.get(config) ?? latest;
  const projectOf: ProjectOf = (context) => projectFor(configOf(context, latest.config));

  const setUp: Plugin = {
    name: 'imgpipe',

    async configResolved(config) {
      // Old versions do not tell plugins their number. Vite 5 turned the list of worker plugins into a function.
      if (typeof config.worker?.plugins !== 'function') throw tooOld('Vite', 5);
      latest = await readViteProject(options, config);
      projects.set(config, latest);
    },
  };
  return [
    setUp,
    // Vitest starts a dev server too, and has no use for a watcher.
    servePlugin(projectFor, ({ mode }) => mode !== 'test'),
    ...pagePlugins(projectOf),
    ...stylesheetPlugins(projectOf),
    importPlugin(projectOf),
    assetPlugin(projectOf),
    ...finishPlugins(projectOf),
  ];
}

export default imgpipe;
