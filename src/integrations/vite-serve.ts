import type { Plugin, ResolvedConfig, ViteDevServer } from 'vite';
import { type AllowedHosts, isLoopback } from '../server/hosts.js';
import { DevMirror } from './dev-mirror.js';
import type { ViteProject } from './vite-project.js';
import { configOf, type HookContext } from './vite-project.js';

const VIRTUAL = 'virtual:imgpipe';
const RESOLVED = `\0${VIRTUAL}`;
/** Vite adds this query where a script imports a file, and answers with a module. */
const MODULE_REQUEST = /[?&]import(&|=|$)/;

function reloadPages(server: ViteDevServer): void {
  // In Vite 5 the server itself has the only module graph.
  const environments = server.environments
    ? Object.values(server.environments)
    : [{ moduleGraph: server.moduleGraph, hot: server.ws }];
  for (const { moduleGraph, hot } of environments) {
    const module = moduleGraph.getModuleById(RESOLVED);
    if (module) moduleGraph.invalidateModule(module as never);
    hot.send({ type: 'full-reload' });
  }
}

/** Returns the hosts that Vite itself answers. Before Vite 7, its own check comes after the middleware of plugins. */
function allowedHostsOf(config: ResolvedConfig & { additionalAllowedHosts?: string[] }): AllowedHosts {
  const { allowedHosts, https, host } = config.server;
  // A page of another site gets no certificate for this server.
  if (allowedHosts === true || https) return true;
  // A Vite from before `allowedHosts` has no way to list names, and `host` alone opens it to other machines.
  const hasNoList = !allowedHosts && !config.additionalAllowedHosts;
  if (hasNoList && host && host !== 'localhost' && !isLoopback(String(host))) return true;
  return [...(allowedHosts ?? []), ...(config.additionalAllowedHosts ?? [])];
}

/** Returns the URL of the output folder, as a script has to write it. */
export async function outputUrlOf({ core, urlBase }: Pick<ViteProject, 'core' | 'urlBase'>): Promise<string> {
  const { folder, url } = await core.outputLocation();
  return urlBase === './' || URL.canParse(urlBase) ? urlBase + folder : url;
}

/** Creates the Vite plugin that serves images in development and provides `virtual:imgpipe`. Astro uses it too. */
export function servePlugin(
  projectFor: (config: ResolvedConfig) => Pick<ViteProject, 'core' | 'urlBase'>,
  isWatching: (config: ResolvedConfig) => boolean,
): Plugin {
  // Each server has its own watcher, because a restart sets up the new server before it closes the old one.
  const mirrors = new Map<ResolvedConfig, DevMirror>();
  let latest: ResolvedConfig;
  return {
    name: 'imgpipe:serve',

    configResolved(config) {
      latest = config;
    },

    async configureServer(server) {
      if (!isWatching(server.config)) return;
      const mirror = await DevMirror.start(projectFor(server.config).core, () => reloadPages(server));
      mirrors.set(server.config, mirror);
      const hosts = allowedHostsOf(server.config);
      server.middlewares.use((request, response, next) => {
        if (MODULE_REQUEST.test(request.url ?? '')) return next();
        mirror.respond(request, response, hosts).then((isAnswered) => isAnswered || next(), next);
      });
    },

    resolveId: (id) => (id === VIRTUAL ? RESOLVED : undefined),

    async load(id) {
      if (id !== RESOLVED) return undefined;
      const config = configOf(this, latest);
      const project = projectFor(config);
      const manifest = await (mirrors.get(config) ?? project.core).manifest();
      // A large manifest parses faster as JSON than as code. Its hidden `baseUrl` is the default for imgpipe/markup.
      return `export const baseUrl = ${JSON.stringify(await outputUrlOf(project))};
        export default Object.defineProperty(JSON.parse(${JSON.stringify(JSON.stringify(manifest))}), 'baseUrl', { value: baseUrl });`;
    },

    async closeBundle(this: HookContext) {
      // Vite 5 does not say which server is closing. In a restart it is the older one.
      const [oldest = latest] = mirrors.keys();
      const config = configOf(this, oldest);
      await mirrors.get(config)?.close();
      mirrors.delete(config);
    },
  };
}
