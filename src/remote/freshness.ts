// Applies HTTP's caching rules to an answer. imgpipe publishes what it fetches, and so behaves as a shared cache.
import type { IncomingHttpHeaders } from 'node:http';
import CachePolicy from 'http-cache-semantics';

/** No other header is stored, as it might hold a cookie or a signed URL. */
const CACHE_HEADERS = ['cache-control', 'pragma', 'expires', 'date', 'age', 'etag', 'last-modified'];
const REQUEST = { headers: {} };

export interface Freshness {
  headers: Record<string, string>;
  /** This is false for a `no-store` or `private` answer. */
  isStorable: boolean;
  /** The server lets the answer be used for this many seconds after it arrived. */
  lifetime: number;
}

const policyOf = (headers: Record<string, string>): CachePolicy => new CachePolicy(REQUEST, { status: 200, headers });

/** A 304 carries only the headers that have changed, so `stored` gives the rest. */
export function freshnessOf(received: IncomingHttpHeaders, stored: Record<string, string> = {}): Freshness {
  // The date and the age describe one answer only.
  const { date: _date, age: _age, ...headers } = stored;
  for (const name of CACHE_HEADERS) {
    const value = received[name];
    if (typeof value === 'string') headers[name] = name === 'cache-control' ? value.toLowerCase() : value;
  }
  const policy = policyOf(headers);
  return { headers, isStorable: policy.storable(), lifetime: Math.max(0, policy.maxAge() - policy.age()) };
}

/** Returns `If-None-Match` and `If-Modified-Since`, as far as the stored answer allows. */
export function revalidationHeaders(stored: Record<string, string>): Record<string, string> {
  return policyOf(stored).revalidationHeaders(REQUEST) as Record<string, string>;
}
