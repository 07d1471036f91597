// Matches a URL against the source list of a Content-Security-Policy directive.

/** A folder that imgpipe would have a page load files from. */
export interface PolicyUrl {
  /** Whether the folder is on the site's own host. */
  isOwn: boolean;
  /** The host is undefined for the site's own where `base` does not name it, and `any` lets every host stand for it. */
  host: string | undefined | typeof ANY_HOST;
  /** The URL path, which ends in a slash. */
  folder: string;
}

export const ANY_HOST = Symbol('any host');

/** `prefix` is the site's `base`, or its `assetPrefix`. Either may be a whole URL or only a path. */
export function policyUrlOf(prefix: string, folder: string, base: string): PolicyUrl {
  const hostOf = (url: string): string | undefined => /^(?:https?:)?\/\/([^/]+)/i.exec(url)?.[1]?.toLowerCase();
  const host = hostOf(prefix) ?? hostOf(base);
  const { pathname } = new URL(prefix + folder, 'https://site.invalid');
  return { isOwn: host === hostOf(base), host, folder: pathname.replace(/\/?$/, '/') };
}

function matchesHost(pattern: string, host: PolicyUrl['host']): boolean {
  if (pattern === '*' || host === ANY_HOST) return true;
  if (host === undefined) return false;
  const withoutPort = (text: string): string => text.replace(/:(\*|\d+)$/, '');
  const [name, wanted] = [withoutPort(host), withoutPort(pattern)];
  return wanted.startsWith('*.') ? name.endsWith(wanted.slice(1)) : name === wanted;
}

function matchesSource(source: string, { isOwn, host, folder }: PolicyUrl): boolean {
  if (source.toLowerCase().startsWith("'self'")) return isOwn;
  if (/^https?:$/i.test(source)) return true;
  const [, pattern, path = '/'] = /^(?:https?:\/\/)?([\w*.-]+(?::[\d*]+)?)(\/.*)?$/i.exec(source) ?? [];
  // A path without a final slash allows one file only.
  return (
    pattern !== undefined && matchesHost(pattern.toLowerCase(), host) && path.endsWith('/') && folder.startsWith(path)
  );
}

export function allowsUrl(sources: string[], url: PolicyUrl): boolean {
  return sources.some((source) => matchesSource(source, url));
}
