import path from 'node:path';
import type { Plugin, ResolvedConfig } from 'vite';
import { PluginCore, type PluginOptions } from './plugin-core.js';
import { servePlugin } from './vite-serve.js';
import { type Rebase, rebaseCss, rebaseHtml } from './vite-urls.js';

export type { PluginOptions };

const STYLESHEET = /\.(css|less|sass|scss|styl|stylus|pcss|postcss|sss)($|\?)/;

function createCore(options: PluginOptions, { root, configFile, base, build, logger }: ResolvedConfig): PluginCore {
  const log = (level: 'info' | 'warn' | 'error') => (message: string) => logger[level](`[imgpipe] ${message}`);
  return new PluginCore(
    options,
    {
      cwd: configFile ? path.dirname(configFile) : root,
      site: path.resolve(root, build.outDir),
      base: base === './' ? '/' : base,
    },
    { info: log('info'), warn: log('warn'), error: log('error') },
  );
}

/** Serves the images in development, rewrites the output of a build, and provides `virtual:imgpipe`. */
export function imgpipe(options: PluginOptions = {}): Plugin[] {
  const cores = new WeakMap<ResolvedConfig, PluginCore>();
  const coreFor = (resolved: ResolvedConfig): PluginCore => {
    const core = cores.get(resolved) ?? createCore(options, resolved);
    cores.set(resolved, core);
    return core;
  };
  let config: ResolvedConfig;
  let from = '';
  /** `folder` is where the file with the URLs ends up in the site, which matters under a relative base. */
  const rebaseIn = (folder: string): Rebase => ({
    from,
    base: config.base === './' ? `${path.posix.relative(`/${folder}`, '/') || '.'}/` : config.base,
  });
  const folderOfPage = (file: string): string =>
    path.relative(config.root, path.dirname(file)).replaceAll(path.sep, '/');

  const buildPlugin: Plugin = {
    name: 'imgpipe',

    async configResolved(resolved) {
      config = resolved;
      from = `/${(await coreFor(resolved).outputLocation()).folder}`;
    },

    transformIndexHtml: {
      order: 'pre',
      handler: (html, { filename }) => rebaseHtml(html, rebaseIn(folderOfPage(filename))),
    },

    // This runs after Vite has compiled a stylesheet, and has left alone the URLs that it found no file for.
    transform(code, id) {
      if (config.base === '/' || !STYLESHEET.test(id) || !code.includes(from)) return undefined;
      const folder = id.includes('html-proxy') ? folderOfPage(id.replace(/\?.*/s, '')) : config.build.assetsDir;
      return { code: rebaseCss(code, rebaseIn(folder)), map: null };
    },

    writeBundle: {
      order: 'post',
      sequential: true,
      async handler() {
        const { consumer, build } = this.environment.config;
        if (consumer === 'client') await coreFor(config).finish(path.resolve(config.root, build.outDir));
      },
    },
  };
  // Vitest starts a dev server too, and has no use for a watcher.
  return [servePlugin(coreFor, ({ mode }) => mode !== 'test'), buildPlugin];
}

export default imgpipe;
