// The schemas and settings of the two config keys that name a bucket: `publish` and `remoteCache`.
import * as v from 'valibot';
import { parseDuration } from './duration.js';
import type { BucketOptions, Config, PublishConfig } from './types.js';
import { duration, either, glob, isRecord, matches, needs, OBJECT, options, orOff, rule, TEXT } from './validators.js';

/** A folder in a bucket, and the store that has it. */
export interface BucketSettings extends Omit<BucketOptions, 'to'> {
  name: string;
  /** The prefix is empty, or ends in a slash. */
  prefix: string;
}

export interface PublishSettings {
  bucket: BucketSettings | undefined;
  cacheControl: Record<string, string>;
  /** The time is in seconds. */
  keep: number;
}

function parseBucketUrl(url: unknown): Pick<BucketSettings, 'name' | 'prefix'> | undefined {
  const [, name, folder = ''] = /^s3:\/\/([a-z\d][\w.-]*)(?:\/([^\p{Cc}\p{Cs}]*))?$/iu.exec(String(url)) ?? [];
  const prefix = folder === '' || folder.endsWith('/') ? folder : `${folder}/`;
  // A browser could not ask for a key with an empty, `.` or `..` segment.
  return typeof url === 'string' && name && !/(^|\/)\.{0,2}\//.test(prefix) ? { name, prefix } : undefined;
}

/** Returns the `s3://` URL of the folder, or of an object in it. */
export function bucketUrlOf({ name, prefix }: BucketSettings, path = ''): string {
  return `s3://${name}/${prefix}${path}`.replace(/\/$/, '');
}

export function isEndpoint(value: unknown): boolean {
  return matches(value, /^https?:\/\/[^@?#\s]+$/i) && URL.canParse(String(value).replace('{bucket}', 'bucket'));
}

export const isRegion = (value: unknown): boolean => matches(value, /^[\w-]+$/);

const bucketUrl = rule(
  (value) => parseBucketUrl(value) !== undefined,
  "Use a URL such as 's3://bucket' or 's3://bucket/folder'. Keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
  TEXT,
);

export const bucketOptions = {
  to: bucketUrl,
  endpoint: rule(isEndpoint, "Use a URL such as 'https://s3.example.com', with no password and no query.", TEXT),
  region: rule(isRegion, "Use a region such as 'eu-west-1'.", TEXT),
};

const headerValue = rule(
  (value) => matches(value, /^[!-~]+( [!-~]+)*$/),
  "Use a header's value on one line, such as 'public, max-age=3600'.",
  TEXT,
);

export const publishOptions = {
  ...bucketOptions,
  cacheControl: v.pipe(
    rule(isRecord, "Use an object such as { 'assets/**': 'max-age=3600' }.", OBJECT),
    v.record(glob('assets/**') as v.GenericSchema<string>, headerValue),
  ),
  keep: duration,
};

export const remoteCacheSchema = orOff(
  either(isRecord, needs(options(bucketOptions), ['to'], "Add to: 's3://bucket/folder'."), bucketUrl),
);

function bucketSettings({ to, endpoint, region }: Partial<BucketOptions>): BucketSettings | undefined {
  const place = parseBucketUrl(to);
  return place && { ...place, endpoint, region };
}

export function publishSettings(publish: PublishConfig): PublishSettings {
  return {
    bucket: bucketSettings(publish),
    cacheControl: publish.cacheControl ?? {},
    keep: parseDuration(publish.keep ?? '1 day'),
  };
}

export function remoteCacheSettings(
  remoteCache: Config['remoteCache'],
  publish: PublishConfig,
): BucketSettings | undefined {
  if (!remoteCache) return undefined;
  const own: BucketOptions = typeof remoteCache === 'string' ? { to: remoteCache } : remoteCache;
  return bucketSettings({
    to: own.to,
    endpoint: own.endpoint ?? publish.endpoint,
    region: own.region ?? publish.region,
  });
}
