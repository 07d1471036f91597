// Makes a bucket agree with a site: it reads the bucket, plans, and then uploads and deletes in a safe order.
import { ImgpipeError } from '../base/diagnostic.js';
import type { PublishSummary } from '../base/events.js';
import { count } from '../base/messages.js';
import type { Session } from '../media/session.js';
import type { Bucket, ListedObject } from '../net/s3/bucket.js';
import { BucketError } from '../net/s3/bucket-error.js';
import { isPage } from '../page/site/listing.js';
import { confirmOwnership } from './ownership.js';
import { type PublishPlan, planPublish, uploadStageOf } from './plan.js';
import { readSite, type SiteFile } from './read-site.js';
import type { Claim, PublishRecord } from './record.js';
import { findNestedSites, RecordStore } from './record-store.js';
import { claimFor, Transfer } from './transfer.js';

/** Without `--verbose`, no more objects in the way are named one by one. */
const MAX_NAMED = 10;

interface Run {
  session: Session;
  bucket: Bucket;
  store: RecordStore;
  record: PublishRecord;
  summary: PublishSummary;
}

function emptySummary(files: number): PublishSummary {
  return { files, uploaded: 0, unchanged: 0, deleted: 0, unused: 0, bytesUploaded: 0, bytesDeleted: 0 };
}

function reportInTheWay({ session, bucket }: Run, files: SiteFile[]): void {
  const fix = 'so nothing is uploaded. Use --force to replace';
  for (const [index, { path }] of files.entries()) {
    const message = `differs from the site's file and was not uploaded by imgpipe, ${fix} it.`;
    session.report({
      level: index < MAX_NAMED ? 'error' : 'detail',
      code: 'in-the-way',
      file: bucket.urlOf(path),
      message,
    });
  }
  if (files.length <= MAX_NAMED) return;
  const message = `has ${count(files.length, 'such object')} in all, ${fix} them, or --verbose to list them.`;
  session.report({ level: 'error', code: 'in-the-way', file: bucket.urlOf(), message });
}

function reportSpared({ session, bucket }: Run, spared: ListedObject[]): void {
  const [first] = spared;
  if (!first) return;
  const others = spared.length > 1 ? `, like ${count(spared.length - 1, 'other object')}` : '';
  const message = `is no longer in this site, but is kept${others}, because its folder is published as a site of its own. Delete it by hand if that site does not use it.`;
  session.report({ level: 'info', code: 'publish-overlap', file: bucket.urlOf(first.path), message });
}

/** A site that holds only the mirror, because its generator failed or never ran, must not cost the bucket its pages. */
function assertPagesRemain({ settings }: Session, files: SiteFile[], { unused }: PublishPlan): void {
  const pages = unused.filter(({ path }) => isPage(path)).length;
  if (pages === 0 || settings.force || files.some((file) => uploadStageOf(file) === 'pages')) return;
  const message = `has no pages, and the bucket has ${count(pages, 'page')} from an earlier run. Build the site first, or use --force.`;
  throw new ImgpipeError('empty-site', message, settings.site);
}

function setUnusedSince(record: PublishRecord, path: string, choose: (claim: Claim) => number | undefined): void {
  const claim = record.currentClaim(path);
  if (claim) claim.unusedSince = choose(claim);
}

/** Another run's pages may name what this site lacks, so the deletions then wait for a run that is alone. */
async function mayDelete({ session, bucket, store }: Run, objects: ListedObject[]): Promise<boolean> {
  if (objects.length === 0) return false;
  if (session.settings.dryRun || !(await store.hasOtherWriter())) return true;
  const message = `is being published by another run too, so ${count(objects.length, 'unused object')} must wait. Run again with --delete when it has ended.`;
  session.report({ level: 'warn', code: 'publish-overlap', file: bucket.urlOf(), message });
  return false;
}

async function carryOut(run: Run, files: SiteFile[], plan: PublishPlan, deletions: ListedObject[]): Promise<void> {
  const { session, bucket, store, record, summary } = run;
  const save = async (): Promise<void> => {
    if (!session.settings.dryRun) await store.save(record);
  };
  const uploads = plan.batches.flat();
  const transfer = new Transfer(session, bucket, record, summary, uploads.length + deletions.length);

  // If this run is killed, the next one learns from this record what may have been uploaded, and what is in use.
  for (const file of files) setUnusedSince(record, file.path, () => undefined);
  for (const file of uploads) record.announce(file.path, claimFor(file, bucket.now));
  if (uploads.length > 0) await save();

  for (const batch of plan.batches) if (!(await transfer.upload(batch))) return save();

  // Until now, a page in the bucket could still name these objects.
  for (const { path } of plan.unused) setUnusedSince(record, path, (claim) => claim.unusedSince ?? bucket.now);
  if (await mayDelete(run, deletions)) await transfer.delete(deletions);
  await save();
}

/** Throws a `BucketError` if the bucket cannot be read. Once it starts to write, a failure is a diagnostic. */
export async function publishSite(
  session: Session,
  bucket: Bucket,
  { deletesUnused, allowLocation }: { deletesUnused: boolean; allowLocation: boolean },
): Promise<PublishSummary> {
  const { force, publish } = session.settings;
  const store = new RecordStore(bucket, session.report);
  // The bucket is listed while the site is read. If the site is refused, nobody waits for that listing or its failure.
  const loading = store.load();
  loading.catch(() => {});
  const siteFiles = await readSite(session, allowLocation);
  if (!siteFiles) return emptySummary(0);
  const files = new Map(siteFiles.map((file) => [file.path, file]));
  const { objects, record } = await loading;
  await confirmOwnership(bucket, record, objects, files);
  const nestedSites = findNestedSites(objects);
  const plan = planPublish({ files, objects, record, nestedSites, force, keep: publish.keep, now: bucket.now });
  assertPagesRemain(session, siteFiles, plan);

  const summary = { ...emptySummary(files.size), unchanged: plan.unchanged, unused: plan.unused.length };
  const run = { session, bucket, store, record, summary };
  if (deletesUnused) reportSpared(run, plan.spared);
  try {
    if (plan.inTheWay.length > 0) reportInTheWay(run, plan.inTheWay);
    else await carryOut(run, siteFiles, plan, deletesUnused ? plan.expired : []);
  } catch (error) {
    if (!(error instanceof BucketError)) throw error;
    session.report({ level: 'error', code: error.code, file: bucket.urlOf(), message: error.message });
  }
  return summary;
}
