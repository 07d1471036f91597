// Finds out which of the bucket's objects are imgpipe's, and what they hold.
import { createHash } from 'node:crypto';
import PQueue from 'p-queue';
import type { Bucket, ListedObject } from '../net/s3/bucket.js';
import { describeHeaders } from './headers.js';
import type { SiteFile } from './read-site.js';
import { type Claim, certainClaim, type PublishRecord, unusedSinceOf } from './record.js';

const MAX_REQUESTS = 32;

async function md5Of(contents: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of contents) hash.update(chunk);
  return hash.digest('hex');
}

/** Asks the store about an object, and returns a claim if its contents are those of a claim or of the site's file. */
async function examine(
  bucket: Bucket,
  object: ListedObject,
  claims: Claim[],
  file: SiteFile | undefined,
): Promise<Claim | undefined> {
  const { path, bytes, etag, modifiedAt } = object;
  const known: Pick<Claim, 'md5' | 'bytes' | 'etag'>[] = file ? [...claims, file] : claims;
  const candidates = known.filter((candidate) => candidate.bytes === bytes);
  if (candidates.length === 0) return undefined;
  // An ETag that is not known may still stand for equal contents, so the object is then downloaded and hashed.
  const byEtag = candidates.find((candidate) => candidate.md5 === etag || candidate.etag === etag);
  const md5 = byEtag?.md5 ?? (await bucket.get(path, md5Of));
  if (md5 === undefined || !candidates.some((candidate) => candidate.md5 === md5)) return undefined;
  const headers = describeHeaders((await bucket.head(path)) ?? {});
  const unusedSince = unusedSinceOf(claims.filter((claim) => claim.md5 === md5));
  return { md5, bytes, headers, at: modifiedAt, etag, unusedSince };
}

/** Confirms a claim in the record for each object that imgpipe uploaded, or that equals the site's file. */
export async function confirmOwnership(
  bucket: Bucket,
  record: PublishRecord,
  objects: ListedObject[],
  files: ReadonlyMap<string, SiteFile>,
): Promise<void> {
  const doubtful: ListedObject[] = [];
  for (const object of objects) {
    const claims = record.claimsOn(object.path);
    const claim = certainClaim(claims, object);
    if (claim) record.confirm(object.path, claim);
    else if (claims.length > 0 || files.has(object.path)) doubtful.push(object);
  }
  const confirm = async (object: ListedObject): Promise<void> => {
    const claim = await examine(bucket, object, record.claimsOn(object.path), files.get(object.path));
    if (claim) record.confirm(object.path, claim);
  };
  await new PQueue({ concurrency: MAX_REQUESTS }).addAll(doubtful.map((object) => () => confirm(object)));
}
