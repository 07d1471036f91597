import { readFileSync } from 'node:fs';
import {
  type Background,
  describeSyntaxError,
  findBackgrounds,
  parseCss,
  undoBackgrounds,
} from '../css/backgrounds.js';
import { readSheet, type Sheet } from '../css/sheet.js';
import { messageOf } from '../diagnostic.js';
import { readText, type TextFile } from '../files/text-encoding.js';
import { Resolver } from '../html/urls.js';
import { nameOf } from '../paths.js';
import { GENERATED, generatedName, isFingerprinted, isGenerated } from '../site/stylesheet-names.js';
import { readTextFile, type SiteFiles } from '../site/web-root.js';
import { type BackgroundChange, backgroundPaths, changeBackgrounds } from './backgrounds/image-set.js';
import type { Site } from './context.js';

/** A stylesheet's text without imgpipe's additions. */
export function restoreStylesheet(current: TextFile): TextFile {
  const edits = undoBackgrounds(current.text);
  return edits.length > 0 ? readText(current.splice(edits)) : current;
}

export interface Stylesheet {
  path: string;
  current: Buffer;
  original: TextFile;
  sheet: Sheet;
  backgrounds: Background[];
  resolver: Resolver;
  /** Whether some page has it in use, and whether some page checks it against an `integrity` hash. */
  isUsed: boolean;
  isPinned: boolean;
  change?: BackgroundChange;
}

export const isEditable = ({ isPinned, path }: Stylesheet): boolean => !isPinned && !isFingerprinted(path);

/** The site's stylesheet files. Each is read and parsed once, and written at most once. */
export class Stylesheets {
  readonly #site: Site;
  readonly #loaded = new Map<string, Stylesheet | string>();
  readonly #generated = new Map<string, boolean>();

  constructor(site: Site) {
    this.#site = site;
  }

  /** The stylesheet, or why it cannot be read. `file` is given for a local copy of one on another host. */
  load(path: string, file = this.#site.files.fileOf(path)): Stylesheet | string {
    const loaded = this.#loaded.get(file) ?? this.#read(path, file);
    this.#loaded.set(file, loaded);
    return loaded;
  }

  /** Orders the variants for the backgrounds of every stylesheet that a page uses. */
  async plan(): Promise<void> {
    const { catalog, files, settings } = this.#site;
    for (const path of files.stylesheets.filter((name) => !GENERATED.test(nameOf(name)))) {
      try {
        const file = files.fileOf(path);
        const loaded = this.#loaded.get(file);
        const original = typeof loaded === 'object' ? loaded.original : restoreStylesheet(readText(readFileSync(file)));
        files.noteNames(original.text);
      } catch (error) {
        files.fail('read', path, error);
      }
    }
    for (const stylesheet of settings.html.backgrounds ? this.#loaded.values() : []) {
      if (typeof stylesheet === 'string' || !stylesheet.isUsed) continue;
      const { backgrounds, resolver, path } = stylesheet;
      await catalog.examine(backgroundPaths(backgrounds, resolver));
      stylesheet.change = changeBackgrounds(this.#site, backgrounds, {
        resolver,
        place: { file: files.fileOf(path) },
        quote: '"',
        preloaded: this.#site.preloaded,
      });
    }
  }

  /** Edits the stylesheets that may be edited, and restores all others. */
  write(): void {
    const { files } = this.#site;
    for (const path of files.stylesheets.filter((name) => !GENERATED.test(nameOf(name)))) {
      try {
        const loaded = this.#loaded.get(files.fileOf(path));
        if (typeof loaded === 'object') {
          const edits = isEditable(loaded) ? (loaded.change?.render() ?? []) : [];
          if (loaded.isUsed || !files.hasFailed) files.write(path, loaded.original.splice(edits), loaded.current);
        } else if (!files.hasFailed) restoreFile(files, path);
      } catch (error) {
        files.fail('read', path, error);
      }
    }
  }

  /** Writes an edited copy beside a stylesheet that must not change. Undefined if it needs no edit. */
  copyOf({ path, original, change }: Stylesheet): { path: string; bytes: Buffer } | undefined {
    const edits = change?.render() ?? [];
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

  #read(path: string, file: string): Stylesheet | string {
    try {
      const current = readTextFile(file);
      const original = restoreStylesheet(current);
      const root = parseCss(original.text);
      if (!root) return describeSyntaxError(original.text);
      const resolver = Resolver.forFile(this.#site.settings.base, path);
      return {
        path,
        current: current.bytes,
        original,
        sheet: readSheet(root),
        backgrounds: findBackgrounds(original.text, root),
        resolver,
        isUsed: false,
        isPinned: false,
      };
    } catch (error) {
      return `cannot be read (${messageOf(error)})`;
    }
  }
}

export function restoreFile(files: SiteFiles, path: string): void {
  const current = readText(readFileSync(files.fileOf(path)));
  const original = restoreStylesheet(current);
  files.noteNames(original.text);
  files.write(path, original.bytes, current.bytes);
}
