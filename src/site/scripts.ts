import { readFileSync, statSync } from 'node:fs';
import { compileSelector, type Matcher } from '../css/selectors.js';
import { attribute, type Document, type Element, textOf } from '../html/dom.js';
import type { Resolver } from '../html/urls.js';
import { remember } from '../lru.js';
import type { SiteFiles } from './web-root.js';

/** What a page's own short scripts plainly do to its elements. It is a reading of their text, and misses much. */
export interface ScriptHints {
  /** Elements that a script picks out one by one while it also sets some `src`. */
  swapped: Matcher[];
}

/** A longer script is a library or a bundle, whose selectors say nothing about this page. */
const MAX_SCRIPT_LENGTH = 30_000;
const LOOKUP =
  /(querySelectorAll|querySelector|getElementById|getElementsByClassName|\$|jQuery)\(\s*(["'`])([^\n]{1,200}?)\2\s*\)/g;
const SETS_SOURCE = /\.src\s*=(?!=)|(setAttribute|\.attr|\.prop)\(\s*["'`]src["'`]\s*,/;

function tryCompile(selector: string): Matcher[] {
  try {
    return [compileSelector(selector)];
  } catch {
    return [];
  }
}

function readHints(script: string): ScriptHints {
  const hints: ScriptHints = { swapped: [] };
  const setsSource = SETS_SOURCE.test(script);
  // An element's id is also a global variable.
  for (const [, id] of script.matchAll(/(?<![\w$.])([\w$]+)\.src\s*=(?!=)/g))
    hints.swapped.push((element) => attribute(element, 'id') === id);
  for (const [, method = '', , text = ''] of script.matchAll(LOOKUP)) {
    const selector = { getElementById: `[id="${text}"]`, getElementsByClassName: `[class~="${text}"]` }[method] ?? text;
    for (const matches of tryCompile(selector)) {
      // A script that goes over many images usually reads their src, as a lightbox does.
      if (setsSource && (/^(querySelector|getElementById)$/.test(method) || text.startsWith('#')))
        hints.swapped.push(matches);
    }
  }
  return hints;
}

export class ScriptReader {
  readonly #files: SiteFiles;
  readonly #known = new Map<string, ScriptHints>();

  constructor(files: SiteFiles) {
    this.#files = files;
  }

  read({ elements }: Document, resolver: Resolver): ScriptHints {
    const found: ScriptHints[] = [];
    for (const element of elements) {
      for (const { name, value } of element.attrs)
        if (name.startsWith('on')) found.push(this.#hintsOf(value, () => value));
      if (element.tagName === 'script') found.push(this.#readScript(element, resolver));
    }
    return { swapped: found.flatMap(({ swapped }) => swapped) };
  }

  #readScript(script: Element, resolver: Resolver): ScriptHints {
    const path = resolver.resolve(attribute(script, 'src') ?? '')?.path;
    const lookup = path === undefined ? undefined : this.#files.lookUp(path);
    if (lookup?.status !== 'found') {
      const text = textOf(script);
      return text.length > MAX_SCRIPT_LENGTH ? readHints('') : this.#hintsOf(text, () => text);
    }
    const file = this.#files.fileOf(lookup.path);
    return this.#hintsOf(file, () => {
      const stats = statSync(file, { throwIfNoEntry: false });
      return stats?.isFile() && stats.size <= MAX_SCRIPT_LENGTH ? readFileSync(file, 'utf8') : '';
    });
  }

  #hintsOf(key: string, read: () => string): ScriptHints {
    return remember(this.#known, key, () => readHints(read()));
  }
}
