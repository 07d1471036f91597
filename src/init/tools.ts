// Detects which site generator a project uses, and reads its folders and base from its config.
import path from 'node:path';
import { globMatcher } from '../config/globs.js';
import { findSiteFolder } from '../config/site-folder.js';
import type { Project, ToolConfig } from './project.js';

/** The settings that suit one project. Paths are relative to the project, with forward slashes. */
export interface DetectedSetup {
  tool: string;
  site: string;
  /** The output folder, if the tool's dev server needs it to be somewhere other than in `site`. */
  output?: string;
  base?: string;
  /** The tool's own command for a build. */
  build?: string;
  /** The name of imgpipe's plugin for the tool, and whether the tool's config already imports it. */
  plugin?: { name: string; isUsed: boolean };
  /** This is set if the tool would publish the sources as they are. It names the file at fault and the fix. */
  leak?: { file: string; fix: string };
}

type Detector = (project: Project, source: string) => DetectedSetup | undefined;

const join = path.posix.join;
const scriptNames = (stem: string): string[] => ['ts', 'mts', 'js', 'mjs', 'cjs'].map((type) => `${stem}.${type}`);
export const containsPath = (folder: string, inner: string): boolean =>
  !path.posix.relative(join('/', folder), join('/', inner)).startsWith('..');
const pluginIn = ({ text }: ToolConfig, name: string): DetectedSetup['plugin'] => ({
  name,
  isUsed: text.includes(`imgpipe/${name}`),
});

/** Normalises a tool's base to a path or URL. Returns undefined if it is `/` or is relative. */
function baseOf(written: string | undefined): string | undefined {
  if (!written || written.startsWith('.')) return undefined;
  const base = /^https?:\/\//.test(written) ? written.replace(/\/?$/, '/') : join('/', written, '/');
  return base === '/' ? undefined : base;
}

function staticLeak(config: ToolConfig, folder: string, source: string): DetectedSetup['leak'] {
  return containsPath(folder, source)
    ? { file: config.name || folder, fix: `Keep the originals outside ${folder}` }
    : undefined;
}

const astro: Detector = (project, source) => {
  const config = project.config(...scriptNames('astro.config'));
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

/** Lists the paths that Eleventy's `addPassthroughCopy` calls copy. An argument is a path, or an object keyed by paths. */
function passthroughsIn({ text }: ToolConfig): string[] {
  const calls = text.matchAll(/addPassthroughCopy\(\s*(?:(["'`])(?<single>.*?)\1|\{(?<object>[\s\S]*?)\}\s*[,)])/g);
  return [...calls].flatMap(({ groups: { single, object = '' } = {} }) => {
    if (single !== undefined) return [single];
    const keys = object.matchAll(/(?:^|,)\s*(?:(["'`])(?<quoted>.*?)\1|(?<bare>[\w$]+))\s*:/g);
    return [...keys].map(({ groups }) => groups?.quoted ?? groups?.bare ?? '');
  });
}

const eleventy: Detector = (project, source) => {
  const config = project.config('.eleventy.js', ...scriptNames('eleventy.config'));
  if (!config.name && !project.dependsOn('@11ty/eleventy')) return undefined;
  const directory = (name: string): string | undefined =>
    new RegExp(`set${name}Directory\\(\\s*["'\`](.*?)["'\`]`).exec(config.text)?.[1];
  const isCopied = (entry: string): boolean =>
    /[*{]/.test(entry)
      ? ['jpg', 'jpeg', 'png'].some((type) => globMatcher([entry])(`${source}/a.${type}`))
      : containsPath(entry, source) || containsPath(source, entry);
  const copied = passthroughsIn(config).find(isCopied);
  const hasImageFormats = /templateFormats\W[^\n]*?\b(jpe?g|png)\b/i.test(
    config.text.replace(/\[[^\]]*\]/g, (list) => list.replaceAll('\n', ' ')),
  );
  const fix = copied
    ? `Take '${copied}' out of addPassthroughCopy, or narrow it`
    : 'Take the image formats out of templateFormats';
  return {
    tool: 'Eleventy',
    site: join(directory('Output') ?? config.value('output') ?? '_site'),
    base: baseOf(config.value('pathPrefix')),
    build: 'eleventy',
    plugin: pluginIn(config, 'eleventy'),
    leak:
      copied || (hasImageFormats && containsPath(directory('Input') ?? config.value('input') ?? '.', source))
        ? { file: config.name, fix }
        : undefined,
  };
};

const hugo: Detector = (project, source) => {
  const names = (stem: string): string[] =>
    ['', 'config/_default/'].flatMap((folder) =>
      ['toml', 'yaml', 'yml', 'json'].map((type) => `${folder}${stem}.${type}`),
    );
  const config = project.config(...names('hugo'), ...names('config'));
  const isHugoConfig =
    /hugo\.\w+$/.test(config.name) ||
    config.value('baseURL') ||
    ['archetypes', 'layouts', 'themes'].some((folder) => project.has(folder));
  if (!config.name || !isHugoConfig) return undefined;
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

const jekyll: Detector = (project, source) => {
  const config = project.config('_config.yml', '_config.yaml', '_config.toml');
  const gemfile = project.config('Gemfile');
  if (!(config.name && !project.dependsOn('hexo')) && !/jekyll|github-pages/.test(gemfile.text)) return undefined;
  const input = join(config.value('source') ?? '.');
  const relative = path.posix.relative(input, source);
  const [, list = ''] =
    /^exclude\s*[:=](\s*\[[^\]]*\]|(?:.*\n[ \t]*-)*.*)/m.exec(config.text.replace(/\r\n?/g, '\n')) ?? [];
  const isExcluded = (list.match(/[\w.][^\s,"'\]]*/g) ?? []).some((entry) =>
    containsPath(entry.replace(/\/\*+$/, ''), relative),
  );
  // Jekyll copies every file, unless a part of its path starts with `_`, `.`, `#` or `~`.
  const isCopied = containsPath(input, source) && !/(^|\/)[_.#~]/.test(relative) && !isExcluded;
  return {
    tool: 'Jekyll',
    site: join(config.value('destination') ?? '_site'),
    output: join(input, 'img'),
    base: baseOf(config.value('baseurl')),
    build: gemfile.name ? 'bundle exec jekyll build' : 'jekyll build',
    leak: isCopied ? { file: config.name || '_config.yml', fix: `Add ${relative} to its exclude list` } : undefined,
  };
};

const vite: Detector = (project, source) => {
  const config = project.config(...scriptNames('vite.config'));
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
  return { tool: 'a plain site', site, leak: containsPath(site, source) ? { file: site, fix } : undefined };
}

/** Vite is tried last, because the other tools may use it to bundle their scripts. */
export function detectSetup(project: Project, source: string): DetectedSetup {
  for (const detect of [astro, eleventy, hugo, jekyll, vite]) {
    const setup = detect(project, source);
    if (setup) return setup;
  }
  return plain(project, source);
}
