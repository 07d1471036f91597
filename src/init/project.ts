import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../config/read.js';

/** A tool's config as text. It is never run, so only values that are written out can be found. */
export class ToolConfig {
  /** Relative to the project. Empty if there is no such file. */
  readonly name: string;
  readonly text: string;

  constructor(name: string, text: string) {
    this.name = name;
    // Comments often hold the very settings that are not in force.
    this.text = /\.[cm]?[jt]s$/.test(name)
      ? text.replace(/(["'`])(?:\\.|(?!\1).)*\1|\/\/.*|\/\*[\s\S]*?\*\//g, (match, quote) => (quote ? match : ''))
      : text.replace(/^\s*#.*/gm, '');
  }

  /** The text that a key is set to, in JavaScript, JSON, TOML or YAML. */
  value(key: string): string | undefined {
    const quoted = new RegExp(`(?:^|[\\s{,])["']?${key}["']?\\s*[:=]\\s*\\[?\\s*(["'\`])(.*?)\\1`, 'im');
    const bare = /\.ya?ml$/.test(this.name)
      ? new RegExp(`^${key}[ \\t]*:[ \\t]*([^\\s#"'[][^\\s#]*)`, 'im')
      : undefined;
    const found = quoted.exec(this.text)?.[2] ?? bare?.exec(this.text)?.[1];
    return found && !found.includes('${') ? found : undefined;
  }
}

/** The folder that `init` looks at. It only reads. */
export class Project {
  readonly root: string;
  readonly #manifest: { dependencies?: object; devDependencies?: object; scripts?: Record<string, string> };

  constructor(root: string) {
    this.root = root;
    try {
      this.#manifest = JSON.parse(this.#read('package.json')) ?? {};
    } catch {
      this.#manifest = {};
    }
  }

  has(name: string): boolean {
    return existsSync(path.join(this.root, name));
  }

  dependsOn(name: string): boolean {
    return name in { ...this.#manifest.dependencies, ...this.#manifest.devDependencies };
  }

  script(name: string): string | undefined {
    return this.#manifest.scripts?.[name];
  }

  /** The first of these files that exists. */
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
