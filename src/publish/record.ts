// The record says which objects are imgpipe's, as a set of claims, so the records of two runs merge by union.
//
// A claim says that imgpipe put certain contents under a path. An object is imgpipe's only while its contents are those
// of a claim. A claim is made before its upload starts, so an object that a killed run sent is recognised too.
import { isDeepStrictEqual } from 'node:util';
import { digest } from '../base/files/digest.js';
import type { ListedObject } from '../net/s3/bucket.js';

/** Times are in whole seconds since 1970, by the store's clock. */
export interface Claim {
  md5: string;
  bytes: number;
  headers: string;
  /** The claim says nothing about an object that was written after this time. */
  at: number;
  /** The ETag is missing until the upload is known to have arrived. */
  etag?: string;
  /** When a whole site without this file was first published. */
  unusedSince?: number;
}

/** A path is stored only as its hash, so that the record gives away no unlisted page. */
export type ClaimRow = [pathHash: string, claim: Claim];

interface Claims {
  /** The claim that this run has found the object to agree with. */
  current: Claim | undefined;
  others: Claim[];
}

/** A claim that fits no object may belong to a run that is still at work, so it is kept for this many seconds. */
const UNMATCHED_LIFETIME = 7 * 86_400;

/** Returns the time since which all these claims call an object unused, or undefined if any has it in use. */
export function unusedSinceOf(claims: Claim[]): number | undefined {
  const times = claims.flatMap(({ unusedSince }) => unusedSince ?? []);
  return times.length > 0 && times.length === claims.length ? Math.max(...times) : undefined;
}

/** Returns the claim that describes an object, if the listing alone leaves no doubt about its contents and headers. */
export function certainClaim(claims: Claim[], object: ListedObject): Claim | undefined {
  const fitting = claims.filter(({ etag, at }) => etag === object.etag && at >= object.modifiedAt);
  const [first] = fitting;
  if (!first || fitting.some(({ headers }) => headers !== first.headers)) return undefined;
  // An upload that changes only headers leaves the ETag as it is, so an unconfirmed one may have arrived.
  if (claims.some(({ etag, md5 }) => etag === undefined && md5 === first.md5)) return undefined;
  return { ...first, unusedSince: unusedSinceOf(fitting) };
}

export class PublishRecord {
  readonly #byHash = new Map<string, Claims>();
  readonly #hashes = new Map<string, string>();

  constructor(rows: ClaimRow[]) {
    for (const [pathHash, claim] of rows) {
      const claims = this.#byHash.get(pathHash) ?? { current: undefined, others: [] };
      this.#byHash.set(pathHash, claims);
      if (!claims.others.some((other) => isDeepStrictEqual(other, claim))) claims.others.push(claim);
    }
  }

  /** Returns the claims on a path that this run has not confirmed. */
  claimsOn(path: string): Claim[] {
    return this.#byHash.get(this.#hashOf(path))?.others ?? [];
  }

  /** Returns the claim that the object at this path is known to agree with. Without one, it is not imgpipe's. */
  currentClaim(path: string): Claim | undefined {
    return this.#byHash.get(this.#hashOf(path))?.current;
  }

  /** Notes an upload that is about to start. */
  announce(path: string, claim: Claim): void {
    const claims = this.#claimsFor(path);
    claims.others = [...claims.others.filter(({ md5 }) => md5 !== claim.md5), claim];
  }

  /** Notes what the object at this path is now. */
  confirm(path: string, claim: Claim): void {
    const claims = this.#claimsFor(path);
    claims.current = claim;
    claims.others = claims.others.filter(({ md5 }) => md5 !== claim.md5);
  }

  /** Notes that the object at this path was deleted. */
  release(path: string): void {
    this.#claimsFor(path).current = undefined;
  }

  /** Returns the claims to store. */
  rows(now: number): ClaimRow[] {
    return [...this.#byHash].flatMap(([pathHash, { current, others }]) => {
      const recent = others.filter(({ at }) => now - at < UNMATCHED_LIFETIME);
      return [...(current ? [current] : []), ...recent].map((claim): ClaimRow => [pathHash, claim]);
    });
  }

  #hashOf(path: string): string {
    const pathHash = this.#hashes.get(path) ?? digest(path);
    this.#hashes.set(path, pathHash);
    return pathHash;
  }

  #claimsFor(path: string): Claims {
    const claims = this.#byHash.get(this.#hashOf(path)) ?? { current: undefined, others: [] };
    this.#byHash.set(this.#hashOf(path), claims);
    return claims;
  }
}
