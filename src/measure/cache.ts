import { existsSync } from 'node:fs';
import path from 'node:path';
import { VERSION } from '../cache/versions.js';
import { namesIn, readJsonOrNothing } from '../files/atomic.js';
import { digest, digestFile } from '../files/digest.js';
import type { PageMeasurements } from '../layout/measurements.js';
import type { RewriteContext } from '../rewrite/context.js';
import { fetchedFileOf } from '../site/stylesheet-names.js';
import type { Contents } from './served-files.js';

/** Raise this when the shape of a stored outcome changes. It is part of the key, so older outcomes are never read. */
const FORMAT = 2;

/** What came of measuring a page. */
export interface Outcome {
  measurements?: PageMeasurements;
  /** Why there is no measurements. */
  failure?: string;
  /** The scripts from other hosts that the page had to do without, if it missed them. */
  missed?: string[];
}

interface Stored {
  key: string;
  /** Each file that the browser asked for, with its stamp. */
  stamps: [string, string][];
  outcome: Outcome;
}

/** The last outcome for each page. It holds until the page, a setting that bears on it, or a file that it loads changes. */
export class MeasurementCache {
  readonly #site: RewriteContext;
  readonly #contents: Contents;
  readonly #folder: string;
  readonly #settingsKey: string;

  constructor(site: RewriteContext, contents: Contents) {
    const { html, base } = site.settings;
    [this.#site, this.#contents] = [site, contents];
    this.#folder = `${site.cache.scopeOf(site.files.root)}-measured`;
    const copies = Object.values(html.stylesheets).map((copy) => copy && existsSync(copy) && digestFile(copy));
    const allow = html.measure?.allow;
    this.#settingsKey = JSON.stringify([
      FORMAT,
      VERSION,
      base,
      html.picture,
      html.styles,
      html.hydrated,
      html.exclude,
      allow,
      Object.keys(html.stylesheets),
      copies,
    ]);
  }

  async recall(page: string, text: string): Promise<Outcome | undefined> {
    const { stored, check } = (readJsonOrNothing(this.#fileOf(page)) ?? {}) as { stored?: Stored; check?: string };
    if (!stored || check !== digest(JSON.stringify(stored)) || stored.key !== this.#keyOf(text)) return undefined;
    for (const [file, stamp] of stored.stamps) if ((await this.#contents.stampOf(file)) !== stamp) return undefined;
    const hasCopies = stored.outcome.measurements?.fetched.every((url) =>
      existsSync(fetchedFileOf(this.#site.cache, url)),
    );
    return hasCopies === false ? undefined : stored.outcome;
  }

  async keep(page: string, text: string, files: Iterable<string>, outcome: Outcome): Promise<void> {
    const stamps: Stored['stamps'] = [];
    for (const file of [...files].sort()) stamps.push([file, await this.#contents.stampOf(file)]);
    const stored: Stored = { key: this.#keyOf(text), stamps, outcome };
    this.#store(this.#fileOf(page), JSON.stringify({ stored, check: digest(JSON.stringify(stored)) }));
  }

  keepStylesheet(url: string, bytes: Buffer): boolean {
    const file = fetchedFileOf(this.#site.cache, url);
    this.#store(file, bytes);
    return existsSync(file);
  }

  /** Drops the records of pages that the site no longer has. */
  prune(): void {
    const { files, cache } = this.#site;
    const current = new Set(files.pages.map((page) => this.#fileOf(page)));
    for (const name of namesIn(this.#folder))
      if (!current.has(path.join(this.#folder, name))) cache.remove(path.join(this.#folder, name));
  }

  #store(file: string, content: Buffer | string): void {
    try {
      this.#site.cache.write(file, content);
    } catch {
      // It only saves time, and a cache that cannot be written is reported where that matters.
    }
  }

  #keyOf(text: string): string {
    return digest(this.#settingsKey + text);
  }

  #fileOf(page: string): string {
    return path.join(this.#folder, `${digest(page)}.json`);
  }
}
