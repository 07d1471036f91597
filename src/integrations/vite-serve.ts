import type { Plugin, ResolvedConfig } from 'vite';
import { DevMirror } from './dev-mirror.js';
import type { PluginCore } from './plugin-core.js';

const VIRTUAL = 'virtual:imgpipe';
const RESOLVED = `\0${VIRTUAL}`;

/** Creates the Vite plugin that serves images in development and provides `virtual:imgpipe`. Astro uses it too. */
export function servePlugin(
  coreFor: (config: ResolvedConfig) => PluginCore,
  isWatching: (config: ResolvedConfig) => boolean,
): Plugin {
  // Each server has its own watcher, because a restart sets up the new server before it closes the old one.
  const mirrors = new WeakMap<ResolvedConfig, DevMirror>();
  return {
    name: 'imgpipe:serve',

    async configureServer(server) {
      if (!isWatching(server.config)) return;
      const mirror = await DevMirror.start(coreFor(server.config), () => {
        for (const { moduleGraph, hot } of Object.values(server.environments)) {
          const module = moduleGraph.getModuleById(RESOLVED);
          if (module) moduleGraph.invalidateModule(module);
          hot.send({ type: 'full-reload' });
        }
      });
      mirrors.set(server.config, mirror);
      server.middlewares.use((request, response, next) => {
        mirror.respond(request, response).then((isAnswered) => isAnswered || next(), next);
      });
    },

    resolveId: (id) => (id === VIRTUAL ? RESOLVED : undefined),

    async load(id) {
      if (id !== RESOLVED) return undefined;
      const config = this.environment.getTopLevelConfig();
      const core = coreFor(config);
      const manifest = await (mirrors.get(config) ?? core).manifest();
      const { folder, url } = await core.outputLocation();
      let baseUrl = url;
      if (config.base === './') baseUrl = `./${folder}`;
      else if (URL.canParse(config.base)) baseUrl = config.base + folder;
      // A large manifest parses faster as JSON than as code. Its hidden `baseUrl` is the default for imgpipe/markup.
      return `export const baseUrl = ${JSON.stringify(baseUrl)};
        export default Object.defineProperty(JSON.parse(${JSON.stringify(JSON.stringify(manifest))}), 'baseUrl', { value: baseUrl });`;
    },

    async closeBundle() {
      await mirrors.get(this.environment.getTopLevelConfig())?.close();
    },
  };
}
