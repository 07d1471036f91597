import { fileURLToPath } from 'node:url';
import type { AstroIntegration } from 'astro';
import { PluginCore, type PluginOptions } from './plugin-core.js';
import { servePlugin } from './vite-serve.js';

export type { PluginOptions };

/** Serves the mirror in dev, rewrites the pages of a build, and provides `virtual:imgpipe`. */
export function imgpipe(options: PluginOptions = {}): AstroIntegration {
  let host: PluginCore;
  return {
    name: 'imgpipe',
    hooks: {
      'astro:config:setup': ({ command, updateConfig }) => {
        // `astro build` and `astro sync` start dev servers of their own. Astro's copy of Vite has types of its own too.
        const plugin = servePlugin(
          () => host,
          ({ mode }) => command === 'dev' && mode !== 'test',
        ) as never;
        updateConfig({ vite: { plugins: [plugin] } });
      },

      'astro:config:done': ({ config, buildOutput, logger, injectTypes }) => {
        const site = fileURLToPath(buildOutput === 'server' ? config.build.client : config.outDir);
        const base = config.site ? new URL(config.base, config.site).href : config.base;
        host = new PluginCore(options, { cwd: fileURLToPath(config.root), site, base }, logger);
        injectTypes({ filename: 'virtual.d.ts', content: '/// <reference types="imgpipe/client" />' });
      },

      'astro:build:done': ({ dir }) => host.finish(fileURLToPath(dir)),
    },
  };
}

export default imgpipe;
