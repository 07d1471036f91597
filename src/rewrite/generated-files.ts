import { readFileSync } from 'node:fs';
import { nameOf } from '../base/paths.js';
import { isGenerated } from '../page/site/generated-names.js';
import { removeOwnFile } from '../page/site/variant-folders.js';
import type { SiteFiles } from '../page/site/web-root.js';

/** A file that a rewritten page needs. Unless it is a table, its name holds the hash of its bytes. */
export interface GeneratedFile {
  path: string;
  bytes: Buffer;
}

/** Writes each generated file once, however many pages link to it, and removes those that no page links to any more. */
export class GeneratedFiles {
  readonly #files: SiteFiles;
  readonly #existing: Set<string>;
  readonly #isWritten = new Map<string, boolean>();

  constructor(files: SiteFiles) {
    this.#files = files;
    this.#existing = new Set(files.generated);
  }

  /** A write that fails throws, so that no page comes to depend on the file. */
  write({ path, bytes }: GeneratedFile): void {
    const files = this.#files;
    // Someone has edited the file, and so it is theirs now.
    if (files.editedNames.has(nameOf(path))) return;
    if (!this.#isWritten.has(path)) {
      const current = this.#existing.has(path) ? readFileSync(files.fileOf(path)) : undefined;
      this.#isWritten.set(path, files.write(path, bytes, current));
    }
    if (!this.#isWritten.get(path)) throw new Error(`${path} is needed and could not be written`);
  }

  removeUnused(): void {
    const files = this.#files;
    // A page that could not be read may still link to any of them.
    if (files.hasFailed) return;
    for (const path of files.generated)
      if (!this.#isWritten.has(path) && isGenerated(files, path)) removeOwnFile(files, path);
  }
}
