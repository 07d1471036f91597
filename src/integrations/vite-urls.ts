// Makes Vite treat the mirror as it treats its public folder: each URL in a page or stylesheet gets the base, and no
// file is copied as an asset. Vite leaves the URLs of other hosts alone, so ours are disguised as such while it works.
import path from 'node:path';
import type { Plugin } from 'vite';
import { encodePrefix } from '../markup/url.js';
import { usesSvelteKit } from './sveltekit.js';
import { mirrorUrlOf, outputPathOf } from './vite-mirror-paths.js';
import type { HookContext, ProjectOf, ViteProject } from './vite-project.js';
import { type ReplaceUrl, replaceUrlsInCss, replaceUrlsInHtml } from './vite-url-edits.js';

const DISGUISE = 'https://imgpipe.invalid/';
const STYLESHEET = /\.(css|less|sass|scss|styl|stylus|pcss|postcss|sss)($|\?)/;
/** With these queries, the module is a script that exports the stylesheet's text or URL. */
const NOT_COMPILED = /[?&](raw|url)(&|$)/;

interface UrlProject extends Pick<ViteProject, 'config' | 'core' | 'urlBase'> {
  /** Whether users write the base into URLs themselves, so that a URL which starts with it is complete. */
  isBaseWritten?: boolean;
}

const isStylesheet = (id: string): boolean => STYLESHEET.test(id) && !NOT_COMPILED.test(id);
const fileOf = (id: string): string => id.replace(/^\0|\?.*/gs, '');

async function disguiserFor(
  { core, config, urlBase, isBaseWritten }: UrlProject,
  importer: string,
): Promise<ReplaceUrl> {
  const settings = await core.settings();
  return (url) => {
    if (isBaseWritten && url.startsWith(urlBase)) return undefined;
    // A brace belongs to a preprocessor's variable, so the name is not known yet.
    const mirrorUrl = url.includes('{') ? undefined : mirrorUrlOf(settings, config, url, importer);
    return mirrorUrl && DISGUISE + mirrorUrl;
  };
}

/** `folder` is where the file with the URLs ends up in the site, which matters under a relative base. */
function baseIn(folder: string, { urlBase }: UrlProject): string {
  return urlBase === './' ? `${path.posix.relative(`/${folder}`, '/') || '.'}/` : encodePrefix(urlBase);
}

function folderOfPage(file: string, { config }: UrlProject): string {
  return path.relative(config.root, path.dirname(file)).replaceAll(path.sep, '/');
}

function folderOfStylesheet(id: string, project: UrlProject): string {
  if (id.includes('html-proxy')) return folderOfPage(fileOf(id), project);
  const { assetsDir, rollupOptions } = project.config.build;
  const [output] = [rollupOptions.output].flat();
  return typeof output?.assetFileNames === 'string' ? path.posix.dirname(output.assetFileNames) : assetsDir;
}

async function restoreStylesheet(css: string, id: string, project: UrlProject): Promise<string> {
  const { config, core, urlBase, isBaseWritten } = project;
  const settings = await core.settings();
  const base = baseIn(folderOfStylesheet(id, project), project);
  // The URLs of an imported sheet were never disguised. Vite has left those alone that it found no file for.
  const rebased = replaceUrlsInCss(css, (url) => {
    const hasBase = (isBaseWritten || config.command === 'serve') && url.startsWith(urlBase);
    return hasBase || outputPathOf(settings, config, url) === undefined ? undefined : base + url.slice(1);
  });
  return rebased.replaceAll(DISGUISE, () => base);
}

export function pagePlugins(projectOf: ProjectOf): Plugin[] {
  const disguise: Plugin = {
    name: 'imgpipe:disguise-page-urls',

    // SvelteKit has no pages for Vite, and warns of every plugin that has a hook for them.
    configResolved: {
      order: 'pre',
      handler(config) {
        if (!usesSvelteKit(config)) return;
        delete disguise.transformIndexHtml;
        delete restore.transformIndexHtml;
      },
    },

    transformIndexHtml: {
      order: 'pre',
      handler: async (html, { filename }) => replaceUrlsInHtml(html, await disguiserFor(projectOf({}), filename)),
    },
  };

  // With `enforce`, this is the first hook after Vite's own, so the later plugins see the real URLs.
  const restore: Plugin = {
    name: 'imgpipe:restore-page-urls',
    enforce: 'pre',

    transformIndexHtml(html, { filename }) {
      const project = projectOf({});
      return html.replaceAll(DISGUISE, () => baseIn(folderOfPage(filename, project), project));
    },
  };
  return [disguise, restore];
}

/** Astro uses these plugins too. */
export function stylesheetPlugins(projectOf: (context: HookContext) => UrlProject): Plugin[] {
  const disguise: Plugin = {
    name: 'imgpipe:disguise-css-urls',
    enforce: 'pre',

    async transform(css, id) {
      if (!isStylesheet(id)) return undefined;
      const code = replaceUrlsInCss(css, await disguiserFor(projectOf(this), fileOf(id)));
      return code === css ? undefined : { code, map: null };
    },
  };

  // Without `enforce`, this runs after Vite has compiled a stylesheet, and before it turns that into a module.
  const restore: Plugin = {
    name: 'imgpipe:restore-css-urls',

    async transform(css, id) {
      if (!isStylesheet(id)) return undefined;
      const code = await restoreStylesheet(css, id, projectOf(this));
      return code === css ? undefined : { code, map: null };
    },
  };
  return [disguise, restore];
}
