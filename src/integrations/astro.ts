import { fileURLToPath } from 'node:url';
import type { AstroIntegration } from 'astro';
import type { Environment } from 'vite';
import { PluginCore, type PluginOptions, tooOld } from './plugin-core.js';
import { servePlugin } from './vite-serve.js';
import { stylesheetPlugins } from './vite-urls.js';

export type { PluginOptions };

/** Serves the images in development, rewrites the pages of a build, and provides `virtual:imgpipe`. */
export function imgpipe(options: PluginOptions = {}): AstroIntegration {
  let core: PluginCore;
  let urlBase: string;
  return {
    name: 'imgpipe',
    hooks: {
      'astro:config:setup': ({ command, updateConfig }) => {
        // `astro build` and `astro sync` also start dev servers, which need no watcher.
        const serve = servePlugin(
          ({ base }) => ({ core, urlBase: base }),
          ({ mode }) => command === 'dev' && mode !== 'test',
        );
        // Every supported Astro has a Vite with environments.
        const stylesheets = stylesheetPlugins(({ environment }) => ({
          config: (environment as Environment).getTopLevelConfig(),
          core,
          urlBase,
          isBaseWritten: urlBase !== '/',
        }));
        // The cast is needed because Astro's copy of Vite has types of its own.
        updateConfig({ vite: { plugins: [serve, ...stylesheets] as never } });
      },

      'astro:config:done': (parameters) => {
        // Astro 5 added `buildOutput`.
        if (!('buildOutput' in parameters)) throw tooOld('Astro', 5);
        const { config, buildOutput, logger, injectTypes } = parameters;
        const site = fileURLToPath(buildOutput === 'server' ? config.build.client : config.outDir);
        const base = config.site ? new URL(config.base, config.site).href : config.base;
        urlBase = config.base.replace(/\/?$/, '/');
        core = new PluginCore(options, { cwd: fileURLToPath(config.root), site, base }, logger);
        injectTypes({ filename: 'virtual.d.ts', content: '/// <reference types="imgpipe/client" />' });
      },

      'astro:build:done': async ({ dir }) => {
        await core.finish(fileURLToPath(dir));
      },
    },
  };
}

export default imgpipe;
