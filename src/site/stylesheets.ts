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
import { readTextFile, type SiteFiles } from './web-root.js';

/** One stylesheet file, parsed. */
export interface Stylesheet {
  path: string;
  /** The bytes on disk. */
  current: Buffer;
  /** The text without imgpipe's additions. */
  original: TextFile;
  sheet: Sheet;
  backgrounds: Background[];
  resolver: Resolver;
}

/** `cause` continues a sentence that starts with the stylesheet's URL. */
export type LoadedStylesheet = { status: 'read'; stylesheet: Stylesheet } | { status: 'unreadable'; cause: string };

/** Reads and parses each of the site's stylesheets once, however many pages use it. */
export class StylesheetLoader {
  readonly #files: SiteFiles;
  readonly #base: string;
  readonly #loaded = new Map<string, LoadedStylesheet>();

  constructor(files: SiteFiles, base: string) {
    this.#files = files;
    this.#base = base;
  }

  /** `file` is given for a local copy of a stylesheet on another host. */
  load(path: string, file = this.#files.fileOf(path)): LoadedStylesheet {
    const loaded = this.#loaded.get(file) ?? this.#read(path, file);
    this.#loaded.set(file, loaded);
    return loaded;
  }

  /** The stylesheet at this path, if some page has already had it read. */
  peek(path: string): Stylesheet | undefined {
    const loaded = this.#loaded.get(this.#files.fileOf(path));
    return loaded?.status === 'read' ? loaded.stylesheet : undefined;
  }

  #read(path: string, file: string): LoadedStylesheet {
    try {
      const current = readTextFile(file);
      const original = restoreStylesheet(current);
      const root = parseCss(original.text);
      if (!root) return { status: 'unreadable', cause: describeSyntaxError(original.text) };
      const stylesheet = {
        path,
        current: current.bytes,
        original,
        sheet: readSheet(root),
        backgrounds: findBackgrounds(original.text, root),
        resolver: Resolver.forFile(this.#base, path),
      };
      return { status: 'read', stylesheet };
    } catch (error) {
      return { status: 'unreadable', cause: `cannot be read (${messageOf(error)})` };
    }
  }
}

/** A stylesheet's text without imgpipe's additions. */
export function restoreStylesheet(current: TextFile): TextFile {
  const edits = undoBackgrounds(current.text);
  return edits.length > 0 ? readText(current.splice(edits)) : current;
}

/** Takes imgpipe's additions out of a stylesheet on disk. */
export function restoreFile(files: SiteFiles, path: string): void {
  const current = readText(readFileSync(files.fileOf(path)));
  const original = restoreStylesheet(current);
  files.noteNames(original.text);
  files.write(path, original.bytes, current.bytes);
}
