import { ImgpipeError } from '../base/diagnostic.js';
import type { PublishSummary } from '../base/events.js';
import { bucketUrlOf } from '../config/buckets.js';
import type { RunOptions } from '../config/settings.js';
import type { RunResult, Session } from '../media/session.js';
import { runOnFinishedSite } from './run-on-site.js';

export interface PublishOptions extends Omit<RunOptions, 'offline'> {
  /** Overrides `publish.to`. */
  to?: string;
  /** Overrides `publish.endpoint`. */
  endpoint?: string;
  /** Deletes the objects that imgpipe uploaded, once the site has been without them for `publish.keep`. */
  delete?: boolean;
  /** Publishes the site even if a file in it tells where it was taken. */
  allowLocation?: boolean;
}

export interface PublishResult extends RunResult, PublishSummary {}

const PATIENCE = { idleTimeoutMs: 60_000, retryDelaysMs: [100, 400, 1600, 4000] };

async function publishToBucket(
  session: Session,
  deletesUnused: boolean,
  allowLocation: boolean,
): Promise<PublishSummary> {
  const { settings, signal } = session;
  const target = settings.publish.bucket;
  if (!target) {
    const message = 'publish.to is not set. Name the bucket there, or with --to s3://bucket/folder.';
    throw new ImgpipeError('config-invalid', message, settings.configFile);
  }
  const [{ Bucket }, { BucketError }, { publishSite }] = await Promise.all([
    import('../net/s3/bucket.js'),
    import('../net/s3/bucket-error.js'),
    import('../publish/publish-site.js'),
  ]);
  let bucket: InstanceType<typeof Bucket> | undefined;
  try {
    bucket = new Bucket(target, { ...PATIENCE, signal });
    return await publishSite(session, bucket, { deletesUnused, allowLocation });
  } catch (error) {
    throw error instanceof BucketError ? new ImgpipeError(error.code, error.message, bucketUrlOf(target)) : error;
  } finally {
    bucket?.close();
  }
}

/** Uploads the site in `site` to S3 or a compatible store, as it is. It does not build or rewrite it first. */
export function publish(options: PublishOptions = {}): Promise<PublishResult> {
  const { to, endpoint, delete: deletesUnused = false, allowLocation = false, ...rest } = options;
  const overrides = { ...rest.publish, to: to ?? rest.publish?.to, endpoint: endpoint ?? rest.publish?.endpoint };
  return runOnFinishedSite({ ...rest, publish: overrides }, (session) =>
    publishToBucket(session, deletesUnused, allowLocation),
  );
}
