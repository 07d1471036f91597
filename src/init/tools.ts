import path from 'node:path';
import { globMatcher } from '../config/globs.js';
import { findSiteFolder } from '../config/site-folder.js';
import type { Project, ToolConfig } from './project.js';

/** How imgpipe fits one project. Paths are relative to it, with forward slashes. */
export interface DetectedSetup {
  tool: string;
  site: string;
  /** Where the tool's dev server finds the mirror, if that is not in `site`. */
  output?: string;
  base?: string;
  /** The tool's own command for a build. */
  build?: string;
  /** The subpath of imgpipe's plugin for it, and whether its config already has that. */
  plugin?: { name: string; isUsed: boolean };
  /** Set if the tool would publish the sources as they are: the file that says so, and how to stop it. */
  leak?: { file: string; fix: string };
}

type Recogniser = (project: Project, source: string) => DetectedSetup | undefined;

const join = path.posix.join;
const scripts = (stem: string): string[] => ['ts', 'mts', 'js', 'mjs', 'cjs'].map((type) => `${stem}.${type}`);
export const holds = (folder: string, inner: string): boolean =>
  !path.posix.relative(join('/', folder), join('/', inner)).startsWith('..');
const pluginIn = ({ text }: ToolConfig, name: string): DetectedSetup['plugin'] => ({
  name,
  isUsed: text.includes(`imgpipe/${name}`),
});

/** A path or a URL, unless it is the default or is relative. */
function baseOf(written: string | undefined): string | undefined {
  if (!written || written.startsWith('.')) return undefined;
  const base = /^https?:\/\//.test(written) ? written.replace(/\/?$/, '/') : join('/', written, '/');
  return base === '/' ? undefined : base;
}

function staticLeak(config: ToolConfig, folder: string, source: string): DetectedSetup['leak'] {
  return holds(folder, source)
    ? { file: config.name || folder, fix: `Keep the originals outside ${folder}` }
    : undefined;
}

const astro: Recogniser = (project, source) => {
  const config = project.config(...scripts('astro.config'));
  if (!config.name && !project.dependsOn('astro')) return undefined;
  const folder = join(config.value('publicDir') ?? 'public');
  const origin = baseOf(config.value('site'));
  const base = baseOf(config.value('base'));
  return {
    tool: 'Astro',
    site: join(config.value('outDir') ?? 'dist'),
    output: join(folder, 'img'),
    base: origin && URL.canParse(origin) ? new URL(base ?? '/', origin).href : base,
    build: 'astro build',
    plugin: pluginIn(config, 'astro'),
    leak: staticLeak(config, folder, source),
  };
};

/** The first argument of each call, or for an object each of its keys. */
function passthroughsIn({ text }: ToolConfig): string[] {
  return [...text.matchAll(/addPassthroughCopy\(\s*(?:(["'`])(.*?)\1|\{([\s\S]*?)\}\s*[,)])/g)].flatMap(
    ([, , single, object = '']) =>
      single === undefined
        ? [...object.matchAll(/(?:^|,)\s*(?:(["'`])(.*?)\1|([\w$]+))\s*:/g)].map(
            ([, , quoted, bare]) => quoted ?? bare ?? '',
          )
        : single,
  );
}

const eleventy: Recogniser = (project, source) => {
  const config = project.config('.eleventy.js', ...scripts('eleventy.config'));
  if (!config.name && !project.dependsOn('@11ty/eleventy')) return undefined;
  const set = (name: string): string | undefined =>
    new RegExp(`set${name}Directory\\(\\s*["'\`](.*?)["'\`]`).exec(config.text)?.[1];
  const isCopied = (entry: string): boolean =>
    /[*{]/.test(entry)
      ? ['jpg', 'jpeg', 'png'].some((type) => globMatcher([entry])(`${source}/a.${type}`))
      : holds(entry, source) || holds(source, entry);
  const copied = passthroughsIn(config).find(isCopied);
  const hasImageFormats = /templateFormats\W[^\n]*?\b(jpe?g|png)\b/i.test(
    config.text.replace(/\[[^\]]*\]/g, (list) => list.replaceAll('\n', ' ')),
  );
  const fix = copied
    ? `Take '${copied}' out of addPassthroughCopy, or narrow it`
    : 'Take the image formats out of templateFormats';
  return {
    tool: 'Eleventy',
    site: join(set('Output') ?? config.value('output') ?? '_site'),
    base: baseOf(config.value('pathPrefix')),
    build: 'eleventy',
    plugin: pluginIn(config, 'eleventy'),
    leak:
      copied || (hasImageFormats && holds(set('Input') ?? config.value('input') ?? '.', source))
        ? { file: config.name, fix }
        : undefined,
  };
};

const hugo: Recogniser = (project, source) => {
  const names = (stem: string): string[] =>
    ['', 'config/_default/'].flatMap((folder) =>
      ['toml', 'yaml', 'yml', 'json'].map((type) => `${folder}${stem}.${type}`),
    );
  const config = project.config(...names('hugo'), ...names('config'));
  const isHugos =
    /hugo\.\w+$/.test(config.name) ||
    config.value('baseURL') ||
    ['archetypes', 'layouts', 'themes'].some((folder) => project.has(folder));
  if (!config.name || !isHugos) return undefined;
  const folder = join(config.value('staticDir') ?? 'static');
  const mounted = [...config.text.matchAll(/\bsource["']?\s*[:=]\s*["']?([^\s"',]+)/g)].map(([, mount = '']) => mount);
  return {
    tool: 'Hugo',
    site: join(config.value('publishDir') ?? 'public'),
    output: join(folder, 'img'),
    base: baseOf(config.value('baseURL')),
    build: 'hugo',
    leak: [folder, 'content', ...mounted].map((one) => staticLeak(config, one, source)).find(Boolean),
  };
};

const jekyll: Recogniser = (project, source) => {
  const config = project.config('_config.yml', '_config.yaml', '_config.toml');
  const gemfile = project.config('Gemfile');
  if (!(config.name && !project.dependsOn('hexo')) && !/jekyll|github-pages/.test(gemfile.text)) return undefined;
  const input = join(config.value('source') ?? '.');
  const relative = path.posix.relative(input, source);
  const [, list = ''] =
    /^exclude\s*[:=](\s*\[[^\]]*\]|(?:.*\n[ \t]*-)*.*)/m.exec(config.text.replace(/\r\n?/g, '\n')) ?? [];
  const isExcluded = (list.match(/[\w.][^\s,"'\]]*/g) ?? []).some((entry) =>
    holds(entry.replace(/\/\*+$/, ''), relative),
  );
  // Jekyll copies every file whose path has no part that starts with one of these.
  const isCopied = holds(input, source) && !/(^|\/)[_.#~]/.test(relative) && !isExcluded;
  return {
    tool: 'Jekyll',
    site: join(config.value('destination') ?? '_site'),
    output: join(input, 'img'),
    base: baseOf(config.value('baseurl')),
    build: gemfile.name ? 'bundle exec jekyll build' : 'jekyll build',
    leak: isCopied ? { file: config.name || '_config.yml', fix: `Add ${relative} to its exclude list` } : undefined,
  };
};

const vite: Recogniser = (project, source) => {
  const config = project.config(...scripts('vite.config'));
  if (!config.name && !project.dependsOn('vite')) return undefined;
  const root = config.value('root') ?? '.';
  const folder = join(root, config.value('publicDir') ?? 'public');
  return {
    tool: 'Vite',
    site: join(root, config.value('outDir') ?? 'dist'),
    output: join(folder, 'img'),
    base: baseOf(config.value('base')),
    build: 'vite build',
    plugin: pluginIn(config, 'vite'),
    leak: staticLeak(config, folder, source),
  };
};

function plain(project: Project, source: string): DetectedSetup {
  const site = findSiteFolder(project.root) ?? 'dist';
  const fix = 'Leave that folder out when you deploy, or keep the originals outside the site and set source';
  return { tool: 'a plain site', site, leak: holds(site, source) ? { file: site, fix } : undefined };
}

/** Vite comes last, as the others may use it for their scripts. */
export function recognise(project: Project, source: string): DetectedSetup {
  for (const recogniser of [astro, eleventy, hugo, jekyll, vite]) {
    const fit = recogniser(project, source);
    if (fit) return fit;
  }
  return plain(project, source);
}
