// Reads Content-Security-Policies, to tell what imgpipe may add to a page.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Settings } from '../config/settings.js';
import { readText } from '../files/text-encoding.js';
import { allowsUrl, type PolicyUrl } from './csp-sources.js';
import { attribute, type Document } from './dom.js';

const HOST_FILES = ['_headers', 'netlify.toml', 'vercel.json', '.htaccess'];

/** A browser applies the first of these directives that a policy has. */
const DIRECTIVES = {
  script: ['script-src-elem', 'script-src', 'default-src'],
  style: ['style-src-elem', 'style-src', 'default-src'],
  styleAttribute: ['style-src-attr', 'style-src', 'default-src'],
  image: ['img-src', 'default-src'],
  fetch: ['connect-src', 'default-src'],
  sandbox: ['sandbox'],
};

type Kind = keyof typeof DIRECTIVES;

/** One policy gives each kind of content a list of sources. It does not limit a kind that has none. */
export type Policy = Partial<Record<Kind, string[]>>;

/** `text` may go on past the policy, as it does in a host's config file. */
function parsePolicy(text: string): Policy {
  const sourcesOf = (directive: string): string | undefined =>
    new RegExp(`(?:^|[\\s;:"'])${directive}(?![\\w.-])([^;"]*)`, 'i').exec(text)?.[1];
  const policy: Policy = {};
  for (const [kind, directives] of Object.entries(DIRECTIVES)) {
    const sources = directives.map(sourcesOf).find((found) => found !== undefined);
    // A backslash continues a line in a config file, and TOML may end the value with quotes that touch its last word.
    if (sources !== undefined)
      policy[kind as Kind] = sources
        .replace(/'''(?!')/g, ' ')
        .split(/[\s\\]+/)
        .filter(Boolean);
  }
  return policy;
}

/** Returns the source that allows one inline script, as in `'sha256-…'`. */
export function hashSourceOf(text: string, algorithm = 'sha256'): string {
  return `'${algorithm}-${createHash(algorithm).update(text).digest('base64')}'`;
}

const hasKeyword = (sources: string[], keyword: string): boolean =>
  sources.some((source) => source.toLowerCase().startsWith(`'${keyword}`));

/** A nonce or a hash switches 'unsafe-inline' off. */
const allowsAnyInline = (sources: string[]): boolean =>
  hasKeyword(sources, 'unsafe-inline') && !hasKeyword(sources, 'nonce-') && !hasKeyword(sources, 'sha');

/** Says what the policies of one page allow. A browser allows only what every one of them allows. */
export class PagePolicy {
  readonly #policies: Policy[];

  /** `host` are the policies from the host's config, and the page's `<meta>` tags add to them. */
  constructor({ elements }: Document, host: Policy[]) {
    const tags = elements.filter(
      (element) =>
        element.tagName === 'meta' &&
        attribute(element, 'http-equiv')?.trim().toLowerCase() === 'content-security-policy',
    );
    // Browsers ignore `sandbox` in a <meta>.
    const own = tags.map((tag) => ({ ...parsePolicy(attribute(tag, 'content') ?? ''), sandbox: undefined }));
    this.#policies = [...host, ...own];
  }

  allowsInline(kind: 'style' | 'styleAttribute'): boolean {
    return this.#allows(kind, allowsAnyInline);
  }

  allowsInlineScript(text: string): boolean {
    const listsHash = (sources: string[]): boolean =>
      ['sha256', 'sha384', 'sha512'].some((algorithm) => sources.includes(hashSourceOf(text, algorithm)));
    return this.#allowsScript(
      (sources) => (allowsAnyInline(sources) && !hasKeyword(sources, 'strict-dynamic')) || listsHash(sources),
    );
  }

  /** 'strict-dynamic' switches every host off, and 'self' too. */
  allowsScriptAt(url: PolicyUrl): boolean {
    return this.#allowsScript((sources) => !hasKeyword(sources, 'strict-dynamic') && allowsUrl(sources, url));
  }

  allowsFileAt(kind: 'style' | 'image' | 'fetch', url: PolicyUrl): boolean {
    return this.#allows(kind, (sources) => allowsUrl(sources, url));
  }

  limitsImages(): boolean {
    return this.#policies.some(({ image }) => image !== undefined);
  }

  allowsDataImages(): boolean {
    return this.#allows('image', (sources) => sources.some((source) => source.toLowerCase() === 'data:'));
  }

  #allowsScript(test: (sources: string[]) => boolean): boolean {
    return this.#allows('sandbox', (flags) => flags.includes('allow-scripts')) && this.#allows('script', test);
  }

  #allows(kind: Kind, test: (sources: string[]) => boolean): boolean {
    return this.#policies.every((policy) => !policy[kind] || test(policy[kind]));
  }
}

/**
 * Reads the policies in the hosting config files. Each is assumed to apply to every page, which at worst holds back
 * something that a page could have had.
 */
export function readHostPolicies({ site, cwd, configFile }: Settings): Policy[] {
  const policies: Policy[] = [];
  const projectFolder = configFile ? path.dirname(configFile) : cwd;
  for (const folder of new Set([site, projectFolder])) {
    for (const name of HOST_FILES) {
      let text: string;
      try {
        text = readText(readFileSync(path.join(folder, name))).text.replace(/^\s*#.*/gm, '');
      } catch {
        continue;
      }
      for (const header of text.split(/content-security-policy/i)) {
        if (/^-report-only/i.test(header)) continue;
        // In `_headers` a policy has no quotes around it, so the end of a line has to end a directive.
        const directives = name === '_headers' ? header.replace(/\n/g, ';') : header;
        // One header can hold several policies, with commas between them.
        policies.push(...directives.split(',').map(parsePolicy));
      }
    }
  }
  return policies.filter((policy) => Object.keys(policy).length > 0);
}
