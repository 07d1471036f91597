// Fetches the stylesheets on allowed hosts that can be trusted to stay as they are.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { AllowList } from '../../config/allow-list.js';
import type { Fetched, RemoteFiles } from './remote-files.js';

/** The path holds a whole version, as in `bootstrap@5.3.3` or `/3.7.1/`, or else a commit or content hash. */
const PINNED = /[/@._-]v?\d+\.\d+\.\d+(?![\d.]*[x*])|[/@._-](?=[a-f]*\d)(?=\d*[a-f])[\da-f]{8,}(?![a-z\d])/i;

/** `cause` continues a sentence that starts with the stylesheet's URL. */
export type RemoteStylesheet =
  { status: 'fetched'; file: string; finalUrl: string } | { status: 'unreadable'; cause: string; fix?: string };

/** A browser checks only the hashes of the strongest algorithm that the attribute has. */
function matchesIntegrity(file: string, integrity: string): boolean {
  const algorithm = ['sha512', 'sha384', 'sha256'].find((name) => integrity.includes(`${name}-`)) as string;
  const hash = createHash(algorithm).update(readFileSync(file)).digest('base64').replace(/=+$/, '');
  return integrity
    .replaceAll('_', '/')
    .replace(/(?<!sha\d{3})-/g, '+')
    .includes(`${algorithm}-${hash}`);
}

/** Pages are read without waiting. So a first reading notes what it lacks, and a second follows `fetchNoted`. */
export class RemoteStylesheets {
  readonly #remote: RemoteFiles;
  readonly #allowList: AllowList;
  readonly #fetched = new Map<string, Fetched>();
  readonly #noted = new Set<string>();
  readonly #verified = new Map<string, boolean>();

  constructor(remote: RemoteFiles, allowList: AllowList) {
    this.#remote = remote;
    this.#allowList = allowList;
  }

  /** `integrity` is the attribute of the link. The result is undefined if `remote.allow` does not cover the URL. */
  find(url: string, integrity = ''): RemoteStylesheet | undefined {
    if (!this.#remote.covers(url)) return undefined;
    const hasHash = /sha(256|384|512)-/.test(integrity);
    const parsed = new URL(url);
    if (!hasHash && !PINNED.test(parsed.pathname) && !this.#allowList.coversByPrefix(parsed)) {
      const fix = 'Put its whole version in the URL, give the link an integrity hash, or add the URL to remote.allow';
      return { status: 'unreadable', cause: 'could change after the build', fix };
    }
    if (!this.#fetched.has(url)) this.#noted.add(url);
    const { copy } = this.#fetched.get(url) ?? {};
    if (!copy)
      return {
        status: 'unreadable',
        cause: 'could not be fetched',
        fix: 'Mend that, or name a local copy in html.stylesheets',
      };
    const key = `${url} ${integrity}`;
    if (hasHash && !this.#verified.has(key)) this.#verified.set(key, matchesIntegrity(copy.file, integrity));
    if (this.#verified.get(key) === false) return { status: 'unreadable', cause: 'does not match its integrity hash' };
    return { status: 'fetched', ...copy };
  }

  /** Returns the local copy of a stylesheet that a page has had fetched. */
  fileOf(url: string): string | undefined {
    return this.#fetched.get(url)?.copy?.file;
  }

  /** Fetches what `find` has lacked. The result is undefined if it lacked nothing. */
  async fetchNoted(): Promise<NonNullable<Fetched['problem']>[] | undefined> {
    const urls = [...this.#noted];
    this.#noted.clear();
    if (urls.length === 0) return undefined;
    // Browsers ignore a stylesheet from another origin that has any other type.
    const findFault = async (_: string, type: string): Promise<string | undefined> =>
      /^\s*text\/css\b/i.test(type) ? undefined : 'is not sent as text/css';
    for (const url of urls) this.#fetched.set(url, {});
    const results = await Promise.all(urls.map((url) => this.#remote.fetch(url, { accept: 'text/css', findFault })));
    for (const [index, url] of urls.entries()) this.#fetched.set(url, results[index] as Fetched);
    return results.flatMap(({ problem }) => problem ?? []);
  }
}
