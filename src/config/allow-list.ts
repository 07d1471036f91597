// Reads `remote.allow`, which lists the hosts and URL prefixes that imgpipe may fetch from.

interface Entry {
  /** An IPv6 address has its brackets, as in a URL. */
  hostname: string;
  /** The entry stands for the host's subdomains, and not for the host itself. */
  isWildcard: boolean;
  /** An entry without a port allows every port. */
  port: string | undefined;
  /** An entry that is only a host has no prefix. */
  prefix: string | undefined;
}

export const portOf = ({ port, protocol }: URL): string => port || (protocol === 'https:' ? '443' : '80');

const withoutCredentials = ({ origin, pathname, search }: URL): string => origin + pathname + search;

/** The result is undefined for text that is neither a host nor a URL prefix. */
export function parseAllowEntry(text: string): Entry | undefined {
  if (/^https?:\/\//i.test(text)) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || url.hostname.includes('*') || url.username || url.password || url.hash) return undefined;
    return { hostname: url.hostname, isWildcard: false, port: portOf(url), prefix: withoutCredentials(url) };
  }
  const [, wildcard, host, port] = /^(\*\.)?([^\s/\\:?#@*[\]]+|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(text) ?? [];
  if (!host || !URL.canParse(`http://${host}`)) return undefined;
  return { hostname: new URL(`http://${host}`).hostname, isWildcard: Boolean(wildcard), port, prefix: undefined };
}

function coversHost({ hostname, isWildcard, port }: Entry, url: URL): boolean {
  const isSameHost = isWildcard ? url.hostname.endsWith(`.${hostname}`) : url.hostname === hostname;
  return isSameHost && (port === undefined || port === portOf(url));
}

function coversByPrefix({ prefix }: Entry, url: URL): boolean {
  if (!prefix || !withoutCredentials(url).startsWith(prefix)) return false;
  // A server that decodes a slash before it resolves `..` would let the path climb out of the prefix.
  return !/(^|\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i.test(url.pathname);
}

export class AllowList {
  readonly #entries: Entry[];

  constructor(entries: string[]) {
    this.#entries = entries.flatMap((text) => parseAllowEntry(text) ?? []);
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  covers(url: URL): boolean {
    if (!/^https?:$/.test(url.protocol)) return false;
    return this.#entries.some((entry) => (entry.prefix ? coversByPrefix(entry, url) : coversHost(entry, url)));
  }

  coversByPrefix(url: URL): boolean {
    return this.#entries.some((entry) => coversByPrefix(entry, url));
  }

  /** Lists the host names and addresses that are written out in full, and allowed on this port. */
  literalHostsOn(port: string): string[] {
    const literal = this.#entries.filter((entry) => !entry.isWildcard && (entry.port ?? port) === port);
    return literal.map(({ hostname }) => hostname.replace(/^\[|\]$/g, ''));
  }
}
