// Collects the scripts of a page: inline ones, `on*` attributes, files of the site, and the modules that they import.

import { remember } from '../../base/lru.js';
import { attribute, type Document, type Element, textOf } from '../html/dom.js';
import { isExecutableScript } from '../html/scripting.js';
import { Resolver } from '../html/urls.js';
import { type PageScript, ScriptNeeds } from './needs.js';
import { Script } from './script.js';

/** A page's imports are followed until it has this many files. */
const MAX_FILES = 100;
/** Any other specifier is the name of a package, which only an import map can resolve. */
const URL_SPECIFIER = /^(\.{0,2}\/|https?:)/;

const lineOf = (element: Element): number | undefined => element.sourceCodeLocation?.startLine;

/** One reader serves a whole site, so that a script which many pages share is read once. */
export class ScriptReader {
  readonly #base: string;
  readonly #readFile: (sitePath: string) => string;
  readonly #files = new Map<string, Script>();
  readonly #inline = new Map<string, Script>();

  /** `readFile` returns an empty text for a file that the site does not have. */
  constructor(base: string, readFile: (sitePath: string) => string) {
    this.#base = base;
    this.#readFile = readFile;
  }

  read(document: Document, resolver: Resolver): ScriptNeeds {
    return new ScriptNeeds(document, () => this.#scriptsOf(document, resolver));
  }

  #scriptsOf({ elements }: Document, pageResolver: Resolver): PageScript[] {
    const scripts: PageScript[] = [];
    const paths = new Set<string>();
    const addFile = (url: string, resolver: Resolver): void => {
      const path = resolver.resolve(url)?.path;
      if (path === undefined || paths.has(path) || paths.size === MAX_FILES) return;
      paths.add(path);
      const script = remember(this.#files, path, () => new Script(this.#readFile(path), path));
      scripts.push({ script, name: path });
      if (script.imports.length > 0) addImports(script, Resolver.forFile(this.#base, path));
    };
    const addImports = ({ imports }: Script, resolver: Resolver): void => {
      for (const specifier of imports) if (URL_SPECIFIER.test(specifier)) addFile(specifier, resolver);
    };

    for (const element of elements) {
      for (const { name, value } of element.attrs) {
        if (!/^on[a-z]+$/.test(name)) continue;
        const script = remember(this.#inline, `${name}=${value}`, () => Script.forHandler(name, value));
        scripts.push({ script, name: `the ${name} attribute on line ${lineOf(element)}`, self: element });
      }
      if (!isExecutableScript(element)) continue;
      const url = attribute(element, 'src');
      if (url !== undefined) {
        addFile(url, pageResolver);
        continue;
      }
      const text = textOf(element);
      const script = remember(this.#inline, text, () => new Script(text));
      scripts.push({ script, name: `the script on line ${lineOf(element)}` });
      addImports(script, pageResolver);
    }
    return scripts;
  }
}
