// Decides what to upload, in which order, and what may be deleted. Nothing here reads or writes.
import { uncompressedName } from '../base/files/compression.js';
import { contentTypeOf } from '../base/files/content-type.js';
import type { ListedObject } from '../net/s3/bucket.js';
import { describeHeaders } from './headers.js';
import type { SiteFile } from './read-site.js';
import type { PublishRecord } from './record.js';

export interface PublishPlan {
  /** Each batch starts only when all of the one before it has arrived. */
  batches: SiteFile[][];
  unchanged: number;
  /** The files that differ from an object that is not imgpipe's. */
  inTheWay: SiteFile[];
  /** The objects of imgpipe's whose files the site no longer has. */
  unused: ListedObject[];
  /** The expired objects have been unused for `keep`. */
  expired: ListedObject[];
  /** The objects that would be unused, but lie in a nested site, whose own run may have taken them over. */
  spared: ListedObject[];
}

interface PlanInput {
  files: ReadonlyMap<string, SiteFile>;
  objects: ListedObject[];
  record: Pick<PublishRecord, 'currentClaim' | 'claimsOn'>;
  /** The folders that have a record of their own. */
  nestedSites: string[];
  force: boolean;
  /** Both times are in seconds. */
  keep: number;
  now: number;
}

const STAGES = ['media', 'text', 'pages'] as const;

/** Stylesheets, scripts, data and playlists can name media, and pages can name them all. */
export function uploadStageOf({ path, headers }: SiteFile): (typeof STAGES)[number] {
  const uncompressed = uncompressedName(path);
  const type = uncompressed ? contentTypeOf(uncompressed) : headers['content-type'].replace(/;.*/, '');
  if (/^(text\/html|application\/xhtml\+xml)$/.test(type)) return 'pages';
  return /^text\/|^application\/.*(json|xml|javascript|mpegurl)$/i.test(type) ? 'text' : 'media';
}

/** Some stores, such as R2, take all Unicode forms of a key for one object. Paths with the same result here may share one. */
const foldedKey = (path: string): string => path.normalize();

export function planPublish({ files, objects, record, nestedSites, force, keep, now }: PlanInput): PublishPlan {
  const existing = new Set(objects.map(({ path }) => path));
  const foreign = new Map(
    objects.filter(({ path }) => !record.currentClaim(path)).map((object) => [foldedKey(object.path), object]),
  );
  const wouldReplaceForeign = ({ path, md5 }: SiteFile): boolean => {
    if (existing.has(path)) return !record.currentClaim(path);
    const twin = foreign.get(foldedKey(path));
    return twin !== undefined && twin.etag !== md5 && !record.claimsOn(path).some(({ etag }) => etag === twin.etag);
  };
  const uploads: SiteFile[] = [];
  const inTheWay: SiteFile[] = [];
  for (const file of files.values()) {
    const claim = record.currentClaim(file.path);
    if (claim?.md5 === file.md5 && claim.headers === describeHeaders(file.headers)) continue;
    if (wouldReplaceForeign(file) && !force) inTheWay.push(file);
    else uploads.push(file);
  }
  // Nothing that is live names a new object yet. A replaced one is live at once, and may name a new one of its stage.
  const batches = STAGES.flatMap((stage) => {
    const ofStage = uploads.filter((file) => uploadStageOf(file) === stage);
    return [ofStage.filter(({ path }) => !existing.has(path)), ofStage.filter(({ path }) => existing.has(path))];
  });
  const inUse = new Set([...files.keys()].map(foldedKey));
  const dropped = objects.filter(({ path }) => !inUse.has(foldedKey(path)) && record.currentClaim(path));
  const isInNestedSite = ({ path }: ListedObject): boolean =>
    nestedSites.some((folder) => foldedKey(path).startsWith(foldedKey(folder)));
  const unused = dropped.filter((object) => !isInNestedSite(object));
  return {
    batches: batches.filter((batch) => batch.length > 0),
    unchanged: files.size - uploads.length - inTheWay.length,
    inTheWay,
    unused,
    expired: unused.filter(({ path }) => Math.max(0, now - (record.currentClaim(path)?.unusedSince ?? now)) >= keep),
    spared: dropped.filter(isInNestedSite),
  };
}
