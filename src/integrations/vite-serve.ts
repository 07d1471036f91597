import type { Plugin, ResolvedConfig } from 'vite';
import { DevMirror } from './dev-mirror.js';
import type { PluginCore } from './plugin-core.js';

const VIRTUAL = 'virtual:imgpipe';
const RESOLVED = `\0${VIRTUAL}`;

/** The dev server's part, and `virtual:imgpipe`. Astro runs on Vite, and shares it. */
export function servePlugin(
  hostOf: (config: ResolvedConfig) => PluginCore,
  isWatching: (config: ResolvedConfig) => boolean,
): Plugin {
  // On a restart the new server is set up before the old one closes.
  const mirrors = new WeakMap<ResolvedConfig, DevMirror>();
  return {
    name: 'imgpipe:serve',

    async configureServer(server) {
      if (!isWatching(server.config)) return;
      const mirror = await DevMirror.start(hostOf(server.config), () => {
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
      const host = hostOf(config);
      const manifest = await (mirrors.get(config) ?? host).manifest();
      const { folder, url } = await host.mirror();
      const baseUrl = config.base === './' ? `./${folder}` : URL.canParse(config.base) ? config.base + folder : url;
      // A large manifest parses faster as JSON than as code. Its hidden `baseUrl` is the default for imgpipe/markup.
      return `export const baseUrl = ${JSON.stringify(baseUrl)};
        export default Object.defineProperty(JSON.parse(${JSON.stringify(JSON.stringify(manifest))}), 'baseUrl', { value: baseUrl });`;
    },

    async closeBundle() {
      await mirrors.get(this.environment.getTopLevelConfig())?.close();
    },
  };
}
