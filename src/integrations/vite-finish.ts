// Rewrites the site at the moment when its pages exist. That moment depends on the framework that runs Vite.
import path from 'node:path';
import type { Plugin } from 'vite';
import { type SvelteKit, withWholeSite } from './sveltekit.js';
import type { ProjectOf, ViteProject } from './vite-project.js';
import { bundleOf, type HookContext } from './vite-project.js';
import { afterVitePress } from './vitepress.js';

async function finishSvelteKit({ core }: ViteProject, svelteKit: SvelteKit): Promise<void> {
  if (await withWholeSite(svelteKit, () => core.finish())) return;
  core.logger.info('No page is prerendered, so none was rewritten. Add `export const prerender = true` to a layout.');
}

async function finishSite({ core, config }: ViteProject, site: string): Promise<void> {
  if ((await core.finish(site)) || config.build.lib) return;
  const folder = path.relative('.', site) || '.';
  core.logger.info(
    `Vite wrote no page to ${folder}, so none was rewritten. If a later step writes the pages, run \`imgpipe rewrite\` on their folder after it.`,
  );
}

export function finishPlugins(projectOf: ProjectOf): Plugin[] {
  // SvelteKit fails a build whose pages name a file that its client folder does not have when it prerenders them.
  const beforePrerendering: Plugin = {
    name: 'imgpipe:before-prerendering',
    apply: 'build',

    writeBundle: {
      order: 'pre',
      sequential: true,
      async handler() {
        const { core, svelteKit } = projectOf(this);
        if (svelteKit) await core.buildImages();
      },
    },
  };

  const finish: Plugin = {
    name: 'imgpipe:finish',
    apply: 'build',
    // `post` puts `buildApp` after SvelteKit's hook that prerenders. The one that runs the adapter has a later order.
    enforce: 'post',

    buildStart() {
      const { core, vitePress } = projectOf(this);
      if (vitePress) afterVitePress(vitePress, () => core.finish());
    },

    watchChange() {
      projectOf(this).core.forget();
    },

    writeBundle: {
      order: 'post',
      sequential: true,
      async handler(this: HookContext) {
        const project = projectOf(this);
        const { config, svelteKit, vitePress } = project;
        const { isForBrowser, build } = bundleOf(this, config);
        if (svelteKit) {
          if (svelteKit.prerendersIn === 'writeBundle' && !isForBrowser) await finishSvelteKit(project, svelteKit);
        } else if (isForBrowser && !vitePress) {
          await finishSite(project, path.resolve(config.root, build.outDir));
        }
      },
    },

    async buildApp() {
      const project = projectOf({});
      if (project.svelteKit?.prerendersIn === 'buildApp') await finishSvelteKit(project, project.svelteKit);
    },
  };
  return [beforePrerendering, finish];
}
