// Says which downloads `check` cannot weigh. An image CDN makes its files on request, and `check` never asks it for one.
import type { Diagnostic, SourceLocation } from '../../base/diagnostic.js';
import { count } from '../../base/messages.js';
import type { Download } from '../downloads/downloads.js';

export class UnweighedDownloads {
  readonly #urls = new Set<string>();
  #pages = 0;
  #first: SourceLocation | undefined;

  /** Notes the downloads of one page. */
  add(downloads: Download[]): void {
    const fromCdn = downloads.filter(({ image }) => image.isOnCdn);
    for (const { url } of fromCdn) this.#urls.add(url);
    if (fromCdn.length > 0) this.#pages++;
    this.#first ??= fromCdn[0]?.place;
  }

  /** Returns one notice for the whole site, or undefined if every download was weighed. */
  notice(): Diagnostic | undefined {
    if (!this.#first) return undefined;
    const amount = `${count(this.#urls.size, 'image')} on ${count(this.#pages, 'page')}`;
    const message = `loads an image from the CDN, whose bytes check cannot know. The weights, the budgets and the warnings of size leave out ${amount}. Measure the deployed site in a browser.`;
    return { level: 'info', code: 'not-weighed', ...this.#first, message };
  }
}
