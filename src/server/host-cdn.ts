// Reads the URLs of a CDN that answers on the site's own host. The server stands in for that CDN, so that a site which
// was rewritten for it can be looked at.
import type { Cdn } from '../config/cdn.js';
import { badParameter } from './image-query.js';

/** The path is percent-encoded. */
interface CdnRequest {
  path: string;
  width: string;
}

function fromQuery({ searchParams }: URL): CdnRequest {
  return { path: searchParams.get('url') ?? '', width: searchParams.get('w') ?? '' };
}

function fromCloudflarePath({ pathname }: URL): CdnRequest | undefined {
  const [, width, path] =
    /^\/cdn-cgi\/image\/width=(\d+),format=auto,fit=scale-down(?:,onerror=redirect)?(\/.*)$/.exec(pathname) ?? [];
  return width && path ? { path, width } : undefined;
}

function readRequest(cdn: Cdn | undefined, url: URL): CdnRequest | undefined {
  const provider = typeof cdn === 'object' ? cdn.provider : undefined;
  if (provider === 'netlify' && url.pathname === '/.netlify/images') return fromQuery(url);
  if (provider === 'vercel' && url.pathname === '/_vercel/image') return fromQuery(url);
  return provider === 'cloudflare' ? fromCloudflarePath(url) : undefined;
}

/** Returns the server's own URL for a URL of the configured CDN. Any other URL is returned as it is. */
export function withoutHostCdn(cdn: Cdn | undefined, url: URL): URL {
  const request = readRequest(cdn, url);
  if (!request) return url;
  if (!/^\/(?!\/)/.test(request.path)) throw badParameter('url', 'must be a path on this site, such as /img/lake.jpg.');
  const own = new URL(url.origin);
  own.pathname = request.path;
  own.search = String(new URLSearchParams({ w: request.width, format: 'auto' }));
  return own;
}
