import { readFileSync } from 'node:fs';
import { readText } from '../files/text-encoding.js';
import { nameOf } from '../paths.js';
import { GENERATED, generatedName, isFingerprinted, isGenerated } from '../site/stylesheet-names.js';
import { restoreFile, restoreStylesheet, type Stylesheet, StylesheetLoader } from '../site/stylesheets.js';
import { type BackgroundChange, backgroundPaths, changeBackgrounds } from './backgrounds/image-set.js';
import type { RewriteContext } from './context.js';

/** Edits the site's stylesheet files. Each is written at most once. */
export class Stylesheets {
  readonly loader: StylesheetLoader;
  readonly used = new Set<Stylesheet>();
  readonly pinned = new Set<Stylesheet>();
  readonly changes = new Map<Stylesheet, BackgroundChange>();
  readonly #site: RewriteContext;
  readonly #generated = new Map<string, boolean>();

  constructor(site: RewriteContext, loader = new StylesheetLoader(site.files, site.settings.base)) {
    this.#site = site;
    this.loader = loader;
  }

  isEditable(stylesheet: Stylesheet): boolean {
    return !this.pinned.has(stylesheet) && !isFingerprinted(stylesheet.path);
  }

  /** Orders the variants for the backgrounds of every stylesheet that a page uses. */
  async plan(): Promise<void> {
    const { catalog, files, settings } = this.#site;
    for (const path of files.stylesheets.filter((name) => !GENERATED.test(nameOf(name)))) {
      try {
        const file = files.fileOf(path);
        const original = this.loader.peek(path)?.original ?? restoreStylesheet(readText(readFileSync(file)));
        files.noteNames(original.text);
      } catch (error) {
        files.fail('read', path, error);
      }
    }
    for (const stylesheet of settings.html.backgrounds ? this.used : []) {
      const { backgrounds, resolver, path } = stylesheet;
      await catalog.examine(backgroundPaths(backgrounds, resolver));
      const change = changeBackgrounds(this.#site, backgrounds, {
        resolver,
        place: { file: files.fileOf(path) },
        quote: '"',
        preloaded: this.#site.preloaded,
      });
      this.changes.set(stylesheet, change);
    }
  }

  /** Edits the stylesheets that may be edited, and restores all others. */
  write(): void {
    const { files } = this.#site;
    for (const path of files.stylesheets.filter((name) => !GENERATED.test(nameOf(name)))) {
      try {
        const loaded = this.loader.peek(path);
        if (loaded) {
          const edits = this.isEditable(loaded) ? (this.changes.get(loaded)?.render() ?? []) : [];
          if (this.used.has(loaded) || !files.hasFailed)
            files.write(path, loaded.original.splice(edits), loaded.current);
        } else if (!files.hasFailed) restoreFile(files, path);
      } catch (error) {
        files.fail('read', path, error);
      }
    }
  }

  /** Writes an edited copy beside a stylesheet that must not change. Undefined if it needs no edit. */
  copyOf(stylesheet: Stylesheet): { path: string; bytes: Buffer } | undefined {
    const { path, original } = stylesheet;
    const edits = this.changes.get(stylesheet)?.render() ?? [];
    if (edits.length === 0) return undefined;
    const bytes = original.splice(edits);
    const copy = generatedName(path.replace(/(\.css)?$/i, '.'), bytes);
    return this.generate(copy, bytes) ? { path: copy, bytes } : undefined;
  }

  /** Writes a file with a name from `generatedName`, once. */
  generate(path: string, bytes: Buffer): boolean {
    const { files } = this.#site;
    if (!this.#generated.has(path)) {
      const current = files.stylesheets.includes(path) ? readFileSync(files.fileOf(path)) : undefined;
      this.#generated.set(path, files.write(path, bytes, current));
    }
    return this.#generated.get(path) as boolean;
  }

  pruneGenerated(): void {
    const { files } = this.#site;
    for (const path of files.hasFailed ? [] : files.stylesheets)
      if (!this.#generated.has(path) && isGenerated(files, path)) files.remove(path);
  }
}
