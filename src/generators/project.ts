import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../config/read.js';
import { type Entry, scriptEntries, tomlEntries, withoutScriptComments, yamlEntries } from './config-entries.js';

/** A site generator's config file, read as text. It is never run, so only literal values can be found. */
export class ToolConfig {
  /** The file's path relative to the project, or '' if there is no such file. */
  readonly name: string;
  readonly text: string;
  /** The keys that were asked for, and that the file sets to something other than a literal. */
  readonly computed = new Set<string>();
  readonly #entries: Entry[];

  constructor(name: string, text: string) {
    this.name = name;
    const isScript = /\.([cm]?[jt]s|json)$/.test(name);
    // Comments are removed, because they often hold settings that are turned off.
    this.text = isScript ? withoutScriptComments(text) : text.replace(/^\s*#.*/gm, '');
    if (isScript) this.#entries = scriptEntries(this.text);
    else this.#entries = name.endsWith('.toml') ? tomlEntries(this.text) : yamlEntries(this.text);
  }

  /** Returns the string at a path of keys, such as `build.outDir`. A leading `*.` stands for any keys above. */
  value(keys: string): string | undefined {
    const wanted = keys.replace('*.', '');
    const entry = this.#entries.find(({ key }) => {
      const compared = keys === wanted ? key : key.split('.').slice(-wanted.split('.').length).join('.');
      // Hugo ignores the case of its keys.
      return compared.toLowerCase() === wanted.toLowerCase();
    });
    if (entry && entry.value === undefined) this.computed.add(wanted);
    return entry?.value || undefined;
  }
}

type Strings = Record<string, string>;

/** Gives read-only access to a project's files. Paths are relative to it, with forward slashes. */
export class Project {
  readonly root: string;
  /** The scripts in package.json, by name. */
  readonly scripts: Strings;
  /** The version range of each package that package.json depends on. */
  readonly dependencies: Strings;

  constructor(root: string) {
    this.root = root;
    let packageJson: Record<string, object | undefined> = {};
    try {
      packageJson = JSON.parse(this.#read('package.json')) ?? {};
    } catch {
      // A missing or damaged package.json counts as an empty one.
    }
    const stringsIn = (object: object): Strings =>
      Object.fromEntries(Object.entries(object).filter(([, value]) => typeof value === 'string'));
    this.scripts = stringsIn({ ...packageJson.scripts });
    this.dependencies = stringsIn({ ...packageJson.dependencies, ...packageJson.devDependencies });
  }

  has(name: string): boolean {
    return existsSync(path.resolve(this.root, name));
  }

  dependsOn(name: string): boolean {
    return name in this.dependencies;
  }

  /** Lists a folder in order of name, without its hidden entries and node_modules. */
  list(folder: string): { files: string[]; folders: string[] } {
    try {
      const entries = readdirSync(path.resolve(this.root, folder), { withFileTypes: true }).filter(
        ({ name }) => !/^(\.|node_modules$)/.test(name),
      );
      const pathsOf = (isFolder: boolean): string[] =>
        entries
          .flatMap((entry) => (entry.isDirectory() === isFolder ? path.posix.join(folder, entry.name) : []))
          .sort();
      return { files: pathsOf(false), folders: pathsOf(true) };
    } catch {
      return { files: [], folders: [] };
    }
  }

  /** Reads the first of these files that exists. */
  config(...names: string[]): ToolConfig {
    const name = names.find((one) => this.has(one)) ?? '';
    return new ToolConfig(name, name && this.#read(name));
  }

  #read(name: string): string {
    try {
      return decodeText(readFileSync(path.resolve(this.root, name)));
    } catch {
      return '';
    }
  }
}
