// Applies HTTP's caching rules to an answer. imgpipe publishes what it fetches, and so behaves as a shared cache.

import CachePolicy from 'http-cache-semantics';
import type { HttpHeaders } from '../../net/http-client.js';
import type { FinalAnswer } from './downloader.js';

/** No other header is stored, as it might hold a cookie or a signed URL. */
const CACHE_HEADERS = ['cache-control', 'pragma', 'expires', 'date', 'age', 'etag', 'last-modified'];
const REQUEST = { headers: {} };

export interface Freshness {
  headers: Record<string, string>;
  /** A `no-store` or `private` answer is not storable. */
  isStorable: boolean;
  /** The servers let the answer be used for this many seconds after it arrived. Without this, it is stale at once. */
  freshFor?: number;
}

/** Only a lifetime that the server states counts. A guess from the file's age could keep a replaced picture for a year. */
const NO_GUESSING = { cacheHeuristic: 0, immutableMinTimeToLive: 0 };

const policyOf = (headers: Record<string, string>): CachePolicy =>
  new CachePolicy(REQUEST, { status: 200, headers }, NO_GUESSING);

/** A 304 carries only the headers that have changed, so `stored` gives the rest. */
function cacheHeadersOf(received: HttpHeaders, stored: Record<string, string> = {}): Record<string, string> {
  // The date and the age describe one answer only.
  const { date: _date, age: _age, ...headers } = stored;
  for (const name of CACHE_HEADERS) {
    const value = received[name];
    if (typeof value === 'string') headers[name] = name === 'cache-control' ? value.toLowerCase() : value;
  }
  return headers;
}

function lifetimeOf(headers: Record<string, string>): number {
  const policy = policyOf(headers);
  return Math.max(0, policy.maxAge() - policy.age());
}

/** A redirect that has expired may lead to another file, so the shortest lifetime of the chain counts. */
export function freshnessOf(download: FinalAnswer, stored?: Record<string, string>): Freshness {
  const headers = cacheHeadersOf(download.headers, stored);
  const chain = [...download.redirects.map((redirect) => cacheHeadersOf(redirect.headers)), headers];
  return { headers, isStorable: policyOf(headers).storable(), freshFor: Math.min(...chain.map(lifetimeOf)) };
}

/** Returns `If-None-Match` and `If-Modified-Since`, as far as the stored answer allows. */
export function revalidationHeaders(stored: Record<string, string>): Record<string, string> {
  return policyOf(stored).revalidationHeaders(REQUEST) as Record<string, string>;
}
