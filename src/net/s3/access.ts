// Works out where a bucket's requests go and what signs them, from the config and the environment alone.
import { type BucketSettings, isEndpoint, isRegion } from '../../config/buckets.js';
import { BucketError } from './bucket-error.js';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
}

export interface BucketLocation {
  /** An object's URL is this one, followed by the object's encoded key. */
  url: URL;
  region: string;
}

/** A value that was pasted into a CI service often ends in a line break, and a missing secret arrives as ''. */
const variable = (env: NodeJS.ProcessEnv, name: string): string | undefined => env[name]?.trim() || undefined;

export function readCredentials(env: NodeJS.ProcessEnv): Credentials {
  const read = (name: string): string | undefined => {
    const value = variable(env, name);
    if (!value || /^[ -~]+$/.test(value)) return value;
    const message = `cannot be used, because ${name} holds a line break or a character that no key has. Copy it again.`;
    throw new BucketError('bucket-credentials', message);
  };
  const accessKeyId = read('AWS_ACCESS_KEY_ID');
  const secretAccessKey = read('AWS_SECRET_ACCESS_KEY');
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: read('AWS_SESSION_TOKEN') };
  const missing = [!accessKeyId && 'AWS_ACCESS_KEY_ID', !secretAccessKey && 'AWS_SECRET_ACCESS_KEY'].filter(Boolean);
  const message = `needs credentials. Set ${missing.join(' and ')}. For an AWS profile, \`aws configure export-credentials --format env\` prints them.`;
  throw new BucketError('bucket-credentials', message);
}

/** Returns the first of these variables that is set. A wrong value is not shown, because a URL can hold a password. */
function firstVariable(
  env: NodeJS.ProcessEnv,
  names: string[],
  isValid: (value: string) => boolean,
  example: string,
): string | undefined {
  for (const name of names) {
    const value = variable(env, name);
    if (value === undefined) continue;
    if (isValid(value)) return value;
    throw new BucketError('config-invalid', `cannot be used with this ${name}. Give it a value such as ${example}.`);
  }
  return undefined;
}

function amazonEndpoint(name: string, region: string): string {
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  // Amazon's certificate covers one more label, so a name with a dot goes in the path. So does one that no host can have.
  return /^[a-z\d-]+$/.test(name) ? `https://{bucket}.${host}` : `https://${host}`;
}

export function locateBucket(bucket: BucketSettings, env: NodeJS.ProcessEnv): BucketLocation {
  const given =
    bucket.endpoint ??
    firstVariable(env, ['AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL'], isEndpoint, 'https://s3.example.com');
  const isR2 = /\.r2\.cloudflarestorage\.com(\/|$)/i.test(given ?? '');
  const region =
    bucket.region ??
    (isR2 ? 'auto' : firstVariable(env, ['AWS_REGION', 'AWS_DEFAULT_REGION'], isRegion, 'eu-west-1')) ??
    'us-east-1';
  const endpoint = (given ?? amazonEndpoint(bucket.name, region)).replace(/\/+$/, '');
  if (endpoint.includes('{bucket}')) return { url: new URL(`${endpoint.replace('{bucket}', bucket.name)}/`), region };
  // R2's dashboard shows the endpoint with the bucket's name at its end.
  const hasName = new URL(endpoint).pathname === `/${bucket.name}`;
  return { url: new URL(hasName ? `${endpoint}/` : `${endpoint}/${bucket.name}/`), region };
}
