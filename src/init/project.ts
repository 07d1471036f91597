import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../config/read.js';

/** A site generator's config file, read as text. It is never run, so only literal values can be found. */
export class ToolConfig {
  /** The file's path relative to the project, or '' if there is no such file. */
  readonly name: string;
  readonly text: string;

  constructor(name: string, text: string) {
    this.name = name;
    // Comments are removed, because they often hold settings that are turned off.
    this.text = /\.[cm]?[jt]s$/.test(name)
      ? text.replace(/(["'`])(?:\\.|(?!\1).)*\1|\/\/.*|\/\*[\s\S]*?\*\//g, (match, quote) => (quote ? match : ''))
      : text.replace(/^\s*#.*/gm, '');
  }

  /** Returns the string that a key is set to, in JavaScript, JSON, TOML or YAML. */
  value(key: string): string | undefined {
    const quoted = new RegExp(`(?:^|[\\s{,])["']?${key}["']?\\s*[:=]\\s*\\[?\\s*(["'\`])(.*?)\\1`, 'im');
    const bare = /\.ya?ml$/.test(this.name)
      ? new RegExp(`^${key}[ \\t]*:[ \\t]*([^\\s#"'[][^\\s#]*)`, 'im')
      : undefined;
    const found = quoted.exec(this.text)?.[2] ?? bare?.exec(this.text)?.[1];
    return found && !found.includes('${') ? found : undefined;
  }
}

/** Gives read-only access to the project that `init` is setting up. */
export class Project {
  readonly root: string;
  readonly #packageJson: { dependencies?: object; devDependencies?: object; scripts?: Record<string, string> };

  constructor(root: string) {
    this.root = root;
    try {
      this.#packageJson = JSON.parse(this.#read('package.json')) ?? {};
    } catch {
      this.#packageJson = {};
    }
  }

  has(name: string): boolean {
    return existsSync(path.join(this.root, name));
  }

  dependsOn(name: string): boolean {
    return name in { ...this.#packageJson.dependencies, ...this.#packageJson.devDependencies };
  }

  script(name: string): string | undefined {
    return this.#packageJson.scripts?.[name];
  }

  /** Reads the first of these files that exists. */
  config(...names: string[]): ToolConfig {
    const name = names.find((one) => this.has(one)) ?? '';
    return new ToolConfig(name, name && this.#read(name));
  }

  #read(name: string): string {
    try {
      return decodeText(readFileSync(path.join(this.root, name)));
    } catch {
      return '';
    }
  }
}
