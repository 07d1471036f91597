import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { messageOf } from '../../base/diagnostic.js';
import { decodeText } from '../read.js';
import { type Entry, readEntries, withoutScriptComments } from './config-entries.js';

/** A site generator's config file. It is never run, so only literal values can be found. */
export class ToolConfig {
  /** The file's path relative to the project, or '' if there is no such file. */
  readonly name: string;
  /** The text of a script or a program, without its comments, which often hold settings that are turned off. */
  readonly text: string;
  /** The keys that were asked for, and that the file sets to something other than a literal. */
  readonly computed = new Set<string>();
  /** The file of the config that cannot be parsed, if there is one. */
  fault: { file: string; cause: string } | undefined;
  /** The settings of each file of the config. The first file that has a key decides it. */
  #layers: Entry[][] = [];

  constructor(name: string, text: string) {
    this.name = name;
    this.text = /\.[cm]?[jt]s$/.test(name) ? withoutScriptComments(text) : text.replace(/^\s*#.*/gm, '');
    try {
      this.#layers = [readEntries(name, text)];
    } catch (error) {
      this.fault = { file: name, cause: messageOf(error).replace(/:?\n.*/s, '') };
    }
  }

  /** Takes in the settings of all the files that a generator merges, the strongest first. This config is one of them. */
  merge(configs: ToolConfig[]): void {
    this.#layers = configs.flatMap((config) => config.#layers);
    this.fault = configs.find(({ fault }) => fault)?.fault;
  }

  /** Returns the strings at a path of keys, such as `build.outDir`. A leading `*.` stands for any keys above. */
  values(keys: string): string[] {
    const wanted = keys.replace('*.', '');
    const isWanted = ({ key }: Entry): boolean => {
      const compared = keys === wanted ? key : key.split('.').slice(-wanted.split('.').length).join('.');
      // Hugo ignores the case of its keys.
      return compared.toLowerCase() === wanted.toLowerCase();
    };
    const entries = this.#layers.find((layer) => layer.some(isWanted))?.filter(isWanted) ?? [];
    if (entries[0] && entries[0].value === undefined) {
      this.computed.add(wanted);
      return [];
    }
    return entries.flatMap(({ value }) => value || []);
  }

  value(keys: string): string | undefined {
    return this.values(keys)[0];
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

const USUAL_WEB_ROOTS = ['dist', '_site', 'build', 'out', 'public', 'www', 'site', '.', 'docs', 'output'];

const isPage = (file: string): boolean => /\.x?html?$/i.test(file);

/** Whether there is a page in a folder, at any depth. */
export function holdsPages(project: Project, folder: string): boolean {
  const { files, folders } = project.list(folder);
  return files.some(isPage) || folders.some((inner) => holdsPages(project, inner));
}

/** Returns the first of the usual web roots that has a page directly in it. */
export function findSiteFolder(project: Project): string | undefined {
  return USUAL_WEB_ROOTS.find((folder) => project.list(folder).files.some(isPage));
}
