// Finds the settings with which a generator would publish the sources as they are, locations included.
import path from 'node:path';
import { globMatcher } from '../globs.js';
import type { Leak } from './generator.js';
import type { ToolConfig } from './project.js';

export const containsPath = (folder: string, inner: string): boolean =>
  !/^\.\.(\/|$)/.test(path.posix.relative(folder, inner));

/** `folder` is one whose files are all published. */
export function folderLeak(file: string, folder: string, source: string): Leak | undefined {
  return containsPath(folder, source)
    ? { file: file || folder, fix: `Keep the originals outside ${folder}` }
    : undefined;
}

/** Lists the paths that Eleventy's `addPassthroughCopy` calls copy. An argument is a path, or an object keyed by paths. */
function passthroughsIn({ text }: ToolConfig): string[] {
  const calls = text.matchAll(/addPassthroughCopy\(\s*(?:(["'`])(?<single>.*?)\1|\{(?<object>[\s\S]*?)\}\s*[,)])/g);
  return [...calls].flatMap(({ groups: { single, object = '' } = {} }) => {
    if (single !== undefined) return [single];
    const keys = object.matchAll(/(?:^|,)\s*(?:(["'`])(?<quoted>.*?)\1|(?<bare>[\w$]+))\s*:/g);
    return [...keys].map(({ groups }) => groups?.quoted ?? groups?.bare ?? '');
  });
}

/** Eleventy's folders are set by a call, or in an object that the config returns or exports. */
export function eleventyFolder(config: ToolConfig, name: 'input' | 'output'): string | undefined {
  const call = new RegExp(`set${name}Directory\\(\\s*["'\`](.*?)["'\`]`, 'i');
  return call.exec(config.text)?.[1] ?? config.value(`*.dir.${name}`) ?? config.value(name);
}

export function eleventyLeak(config: ToolConfig, source: string): Leak | undefined {
  const isCopied = (entry: string): boolean =>
    /[*{]/.test(entry)
      ? ['jpg', 'jpeg', 'png'].some((type) => globMatcher([entry])(`${source}/a.${type}`))
      : containsPath(entry, source) || containsPath(source, entry);
  const copied = passthroughsIn(config).find(isCopied);
  if (copied) return { file: config.name, fix: `Take '${copied}' out of addPassthroughCopy, or narrow it` };
  const hasImageFormats = /templateFormats\W[^\n]*?\b(jpe?g|png)\b/i.test(
    config.text.replace(/\[[^\]]*\]/g, (list) => list.replaceAll('\n', ' ')),
  );
  return hasImageFormats && containsPath(eleventyFolder(config, 'input') ?? '.', source)
    ? { file: config.name, fix: 'Take the image formats out of templateFormats' }
    : undefined;
}

export function hugoLeak(config: ToolConfig, source: string): Leak | undefined {
  const folders = [
    config.value('staticDir') ?? 'static',
    config.value('contentDir') ?? 'content',
    ...config.values('*.staticDir'),
    ...config.values('*.mounts.source'),
  ];
  return folders.map((folder) => folderLeak(config.name, folder, source)).find(Boolean);
}

/** Whether Jekyll copies a path of the project into the site. */
export function isCopiedByJekyll(config: ToolConfig, file: string): boolean {
  const input = config.value('source') ?? '.';
  const relative = path.posix.relative(input, file);
  const excludes = (entry: string): boolean =>
    containsPath(entry.replace(/^\/|\/\*+$/g, ''), relative) || (entry.includes('*') && globMatcher([entry])(relative));
  // Jekyll copies every file, unless a part of its path starts with `_`, `.`, `#` or `~`.
  return containsPath(input, file) && !/(^|\/)[_.#~]/.test(relative) && !config.values('exclude').some(excludes);
}

export function jekyllLeak(config: ToolConfig, source: string): Leak | undefined {
  const fix = `Add ${path.posix.relative(config.value('source') ?? '.', source)} to its exclude list`;
  return isCopiedByJekyll(config, source) ? { file: config.name || '_config.yml', fix } : undefined;
}

/** Quarto publishes only the files that a page names, and those that match a glob in `resources`. */
export function quartoLeak(config: ToolConfig, source: string): Leak | undefined {
  const isCopied = (entry: string): boolean =>
    containsPath(entry, source) || globMatcher([entry, `**/${entry}`])(`${source}/a.jpg`);
  const copied = config
    .values('*.resources')
    .filter((entry) => !entry.startsWith('!'))
    .find((entry) => isCopied(entry.replace(/^\//, '')));
  return copied ? { file: config.name, fix: `Take '${copied}' out of resources, or narrow it` } : undefined;
}
