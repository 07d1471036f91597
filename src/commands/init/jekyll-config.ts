// Adds to Jekyll's config what it needs to publish the mirror and nothing else of imgpipe's.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { applyEdits, type Edit, insertAt } from '../../base/files/text-edits.js';
import { formatOfName, webNameOf } from '../../base/formats.js';
import { loadYaml, parseYaml } from '../../config/generators/config-entries.js';
import { isCopiedByJekyll } from '../../config/generators/leaks.js';
import type { Project, ToolConfig } from '../../config/generators/project.js';

type ListName = 'exclude' | 'include';

export interface JekyllChange {
  /** The config file's path in the project. */
  file: string;
  /** The entries that each of its lists lacks. */
  lacking: [ListName, string[]][];
  /** The file's new text. This is undefined if the entries cannot be added without changing anything else. */
  text: string | undefined;
}

/** In Jekyll 3, which GitHub Pages runs, a list in the config replaces these. */
const DEFAULTS: Record<ListName, string[]> = {
  exclude: ['Gemfile', 'Gemfile.lock', 'vendor/bundle/', 'vendor/cache/', 'vendor/gems/', 'vendor/ruby/'],
  include: ['.htaccess'],
};

/**
 * A camera starts the name of an Adobe RGB photo with `_`, as in `_DSC0001.JPG`, and Jekyll skips such names. Its
 * `include` cannot be limited to a folder, so a wider pattern could publish files that the user hides on purpose.
 */
const CAMERA_NAMES = '_???[0-9][0-9][0-9][0-9]*.[Jj][Pp][Gg]';
const CAMERA_NAME = /^_...\d{4}.*\.jpg$/i;

/** Lists the other names that Jekyll would skip among the mirror files of today's sources. */
function skippedNames(project: Project, folder: string): string[] {
  const { files, folders } = project.list(folder);
  const names = files
    .map((file) => path.posix.basename(file))
    .filter((name) => name.startsWith('_') && formatOfName(name))
    .map(webNameOf)
    .filter((name) => !CAMERA_NAME.test(name));
  return [...names, ...folders.flatMap((inner) => skippedNames(project, inner))];
}

function findLacking(project: Project, config: ToolConfig, source: string, ownConfig: string): JekyllChange['lacking'] {
  const input = config.value('source') ?? '.';
  const exclude = [source, ownConfig, 'package.json', 'package-lock.json', 'node_modules']
    .filter((file) => isCopiedByJekyll(config, file))
    .map((file) => path.posix.relative(input, file));
  const listed = config.values('include');
  const include = [...new Set([CAMERA_NAMES, ...skippedNames(project, source)])].filter((one) => !listed.includes(one));
  const lists: JekyllChange['lacking'] = [
    ['exclude', exclude],
    ['include', include],
  ];
  return lists.filter(([, entries]) => entries.length > 0);
}

/** Returns the insertion that puts entries at the start of a list, or that adds the list to the end of the document. */
function insertionFor(text: string, name: ListName, entries: string[]): Edit {
  const { isSeq } = loadYaml();
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const document = parseYaml(text);
  const list = document?.get(name, true);
  const quoted = (entry: string): string => (/^[a-z][\w./-]*[./][\w-]*$/i.test(entry) ? entry : JSON.stringify(entry));
  if (isSeq(list) && list.range) {
    const [start] = list.range;
    if (list.flow) return insertAt(start + 1, entries.map((entry) => `${quoted(entry)}, `).join(''));
    const indent = text.slice(text.lastIndexOf('\n', start) + 1, start);
    return insertAt(start, entries.map((entry) => `- ${quoted(entry)}${newline}${indent}`).join(''));
  }
  const contentEnd = document?.contents?.range[1] ?? text.length;
  const marker = text.slice(contentEnd).search(/^(---|\.\.\.)/m);
  const end = marker < 0 ? text.length : contentEnd + marker;
  const lines = [`${name}:`, ...[...entries, ...DEFAULTS[name]].map((entry) => `  - ${quoted(entry)}`), ''];
  return insertAt(end, (/[^\n]$/.test(text.slice(0, end)) ? newline : '') + lines.join(newline));
}

/** Returns undefined unless the new text has the old settings and the new entries, and nothing else. */
function withEntries(original: string, lacking: JekyllChange['lacking']): string | undefined {
  const expected = { ...parseYaml(original)?.toJS() };
  let text = original;
  for (const [name, entries] of lacking) {
    expected[name] = entries.concat(expected[name] ?? DEFAULTS[name]);
    text = applyEdits(text, [insertionFor(text, name, entries)]);
  }
  return isDeepStrictEqual(parseYaml(text)?.toJS(), expected) ? text : undefined;
}

function newTextOf(project: Project, file: string, lacking: JekyllChange['lacking']): string | undefined {
  if (file.endsWith('.toml')) return undefined;
  try {
    const bytes = project.has(file) ? readFileSync(path.join(project.root, file)) : Buffer.alloc(0);
    return withEntries(new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes), lacking);
  } catch {
    // The user is told what to add to a file that is not UTF-8, or whose YAML takes no such insertion.
    return undefined;
  }
}

/** `ownConfig` is the name of imgpipe's config file. The result is undefined if Jekyll's config lacks nothing. */
export function planJekyllChange(
  project: Project,
  config: ToolConfig,
  source: string,
  ownConfig: string,
): JekyllChange | undefined {
  const lacking = findLacking(project, config, source, ownConfig);
  const file = config.name || '_config.yml';
  return lacking.length > 0 ? { file, lacking, text: newTextOf(project, file, lacking) } : undefined;
}
