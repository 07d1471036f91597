import { readFileSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import glob from 'fast-glob';
import { formatByteSize } from '../byte-size.js';
import { type Diagnostic, fileFailure } from '../diagnostic.js';
import { isAbandoned, namesIn, writeAtomic } from '../files/atomic.js';
import { readText, type TextFile } from '../files/text-encoding.js';
import { PageSkippedError } from '../html/dom.js';
import { decodePath } from '../html/urls.js';
import { byCodePoint, childOf, isFolder, nameOf, pathWithin, realPath } from '../paths.js';
import type { Session } from '../session.js';
import { nearest } from '../suggest.js';

/** The folder in the site for the variants of adopted images. */
export const ADOPTED_FOLDER = 'imgpipe';
const ADOPTED_URL = /(?<![\w.-])imgpipe\/([\w%./~-]+)/g;
const MAX_TEXT_BYTES = 20_000_000;

export type Lookup =
  /** `path` is the site path as it is spelt on disk. */
  | { status: 'found'; path: string }
  | { status: 'missing'; nearMatch: string | undefined }
  /** A link on the path leads out of the web root. */
  | { status: 'outside' };

export function readTextFile(file: string): TextFile {
  const { size } = statSync(file);
  if (size > MAX_TEXT_BYTES) {
    const message = `is ${formatByteSize(size)}, over the limit of ${formatByteSize(MAX_TEXT_BYTES)}, and is left as it is. Split it, or leave it out with html.pages.`;
    throw new PageSkippedError('page-too-large', message);
  }
  return readText(readFileSync(file));
}

/** Lists and finds the files in the web root. It is the only code that changes pages and stylesheets. */
export class SiteFiles {
  readonly root: string;
  readonly pages: string[];
  readonly stylesheets: string[];
  /** This is set when a page or stylesheet could not be read or written. No unused files are removed in that case. */
  hasFailed = false;
  /**
   * The adopted variants that a file names outside any marked addition, as when a minifier dropped the marker. They
   * are kept.
   */
  readonly stillNamed = new Set<string>();
  readonly changed = new Set<string>();
  readonly #session: Session;
  readonly #realRoot: string;
  readonly #names = new Map<string, { exact: Set<string>; composed: Map<string, string> }>();
  readonly #lookups = new Map<string, Lookup>();

  constructor(session: Session) {
    const { site, source, cacheDir, dryRun } = session.settings;
    this.#session = session;
    this.root = site;
    this.#realRoot = realPath(site);
    const own = [source, cacheDir]
      .map((folder) => pathWithin(this.#realRoot, realPath(folder)))
      .filter((folder) => folder);
    const ignore = [
      '**/node_modules/**',
      '**/.*/**/*',
      ...own.map((folder) => `${glob.escapePath(folder as string)}/**`),
    ];
    const options = { cwd: site, ignore, dot: true, caseSensitiveMatch: false, followSymbolicLinks: false };
    const find = (suppressErrors: boolean): string[] =>
      glob.sync('**/*.{html,htm,xhtml,css,tmp}', { ...options, suppressErrors });
    let found: string[];
    try {
      found = isFolder(site) ? find(false) : [];
    } catch (error) {
      this.fail('read', pathWithin(site, (error as NodeJS.ErrnoException).path ?? site) ?? '', error);
      found = find(true);
    }
    for (const file of found) if (!dryRun && isAbandoned(nameOf(file))) rmSync(this.fileOf(file), { force: true });
    const visible = found.filter((file) => !nameOf(file).startsWith('.')).sort(byCodePoint);
    this.pages = visible.filter((file) => /\.x?html?$/i.test(file));
    this.stylesheets = visible.filter((file) => /\.css$/i.test(file));
  }

  fileOf(sitePath: string): string {
    return path.join(this.root, sitePath);
  }

  /** Adds to `stillNamed`. `text` is a page or stylesheet from which imgpipe's marked additions have been removed. */
  noteNames(text: string): void {
    for (const [, name = ''] of text.matchAll(ADOPTED_URL)) this.stillNamed.add(decodePath(name));
  }

  /** Finds a file by exact letter case, as a Linux server will, and in either Unicode form. */
  lookUp(sitePath: string): Lookup {
    const known = this.#lookups.get(sitePath) ?? this.#lookUp(sitePath);
    this.#lookups.set(sitePath, known);
    return known;
  }

  /** Writes a file unless it is unchanged, and returns false if that failed. An existing file keeps its mode. */
  write(sitePath: string, bytes: Buffer, current: Buffer | undefined): boolean {
    if (current?.equals(bytes)) return true;
    const { settings, emit } = this.#session;
    const file = this.fileOf(sitePath);
    try {
      if (pathWithin(this.#realRoot, realPath(file)) === undefined)
        throw new Error('a link on its path leads out of the site. Remove the link');
      if (!settings.dryRun) writeAtomic(file, bytes, undefined, current && statSync(file).mode);
    } catch (error) {
      this.fail('write', sitePath, error);
      return false;
    }
    this.changed.add(sitePath);
    emit(settings.dryRun ? { type: 'planned', action: 'write', file } : { type: 'page', file });
    return true;
  }

  remove(sitePath: string): void {
    const file = this.fileOf(sitePath);
    if (this.#session.settings.dryRun) this.#session.emit({ type: 'planned', action: 'remove', file });
    else rmSync(file, { force: true });
  }

  fail(action: 'read' | 'write', sitePath: string, error: unknown): void {
    const file = this.fileOf(sitePath);
    const diagnostic: Diagnostic =
      error instanceof PageSkippedError
        ? { level: 'error', code: error.code, file, message: error.message }
        : fileFailure(action, file, error);
    this.hasFailed = true;
    this.#session.report(diagnostic);
  }

  #namesIn(folder: string): { exact: Set<string>; composed: Map<string, string> } {
    let names = this.#names.get(folder);
    if (!names) {
      const all = namesIn(this.fileOf(folder));
      names = { exact: new Set(all), composed: new Map(all.map((name) => [name.normalize(), name])) };
      this.#names.set(folder, names);
    }
    return names;
  }

  #lookUp(sitePath: string): Lookup {
    let found = '';
    let isExact = true;
    for (const segment of sitePath.split('/')) {
      const { exact, composed } = this.#namesIn(found);
      let name = exact.has(segment) ? segment : composed.get(segment.normalize());
      if (name === undefined) {
        name = nearest(segment, exact);
        isExact = false;
      }
      if (name === undefined) return { status: 'missing', nearMatch: undefined };
      found = childOf(found, name);
      if (pathWithin(this.#realRoot, realPath(this.fileOf(found))) === undefined)
        return isExact ? { status: 'outside' } : { status: 'missing', nearMatch: undefined };
    }
    return isExact ? { status: 'found', path: found } : { status: 'missing', nearMatch: found };
  }
}
