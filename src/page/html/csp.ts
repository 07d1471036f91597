// Reads Content-Security-Policies, to tell what imgpipe may add to a page.
import { createHash } from 'node:crypto';
import parsePolicyText from 'content-security-policy-parser';
import { allowsUrl, type PolicyUrl } from './csp-sources.js';
import { attribute, type Document } from './dom.js';

/** A browser applies the first of these directives that a policy has. */
const DIRECTIVES = {
  script: ['script-src-elem', 'script-src', 'default-src'],
  style: ['style-src-elem', 'style-src', 'default-src'],
  styleAttribute: ['style-src-attr', 'style-src', 'default-src'],
  image: ['img-src', 'default-src'],
  media: ['media-src', 'default-src'],
  sandbox: ['sandbox'],
};

type Kind = keyof typeof DIRECTIVES;

/** One policy gives each kind of content a list of sources. It does not limit a kind that has none. */
export type Policy = Partial<Record<Kind, string[]>>;

function parsePolicy(text: string): Policy {
  const directives = parsePolicyText(text);
  const policy: Policy = {};
  for (const [kind, names] of Object.entries(DIRECTIVES))
    policy[kind as Kind] = names.map((name) => directives.get(name)).find((sources) => sources !== undefined);
  return policy;
}

/** One header can hold several policies, with commas between them. */
export const parsePolicies = (header: string): Policy[] => header.split(',').map(parsePolicy);

/** Returns the source that allows one inline script, as in `'sha256-…'`. */
export function hashSourceOf(text: string, algorithm = 'sha256'): string {
  return `'${algorithm}-${createHash(algorithm).update(text).digest('base64')}'`;
}

const hasKeyword = (sources: string[], keyword: string): boolean =>
  sources.some((source) => source.toLowerCase().startsWith(`'${keyword}`));

const listsNonce = (sources: string[], nonce: string | undefined): boolean =>
  nonce !== undefined && sources.includes(`'nonce-${nonce}'`);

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
  allowsScriptAt(url: PolicyUrl, nonce?: string): boolean {
    return this.#allowsScript(
      (sources) => listsNonce(sources, nonce) || (!hasKeyword(sources, 'strict-dynamic') && allowsUrl(sources, url)),
    );
  }

  allowsFileAt(kind: 'style' | 'image' | 'media', url: PolicyUrl, nonce?: string): boolean {
    return this.#allows(kind, (sources) => listsNonce(sources, nonce) || allowsUrl(sources, url));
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
