// These tests only work out URLs and read text. They make no request.
import { expect, test } from 'vitest';
import { loadSettings } from '../../../src/config/settings.js';
import { locateBucket } from '../../../src/net/s3/access.js';
import { parseListing } from '../../../src/net/s3/bucket.js';

const R2 = 'https://account.r2.cloudflarestorage.com';

test.each([
  [{ name: 'site' }, {}, 'https://site.s3.us-east-1.amazonaws.com/ us-east-1'],
  [{ name: 'example.com' }, { AWS_REGION: 'eu-west-1' }, 'https://s3.eu-west-1.amazonaws.com/example.com/ eu-west-1'],
  [
    { name: 'site', region: 'cn-north-1' },
    { AWS_REGION: 'x' },
    'https://site.s3.cn-north-1.amazonaws.com.cn/ cn-north-1',
  ],
  [{ name: 'site', endpoint: R2 }, { AWS_REGION: 'eu-west-1' }, `${R2}/site/ auto`],
  [{ name: 'site', endpoint: `${R2}/site` }, {}, `${R2}/site/ auto`],
  [{ name: 'site', endpoint: 'https://{bucket}.store.example/' }, {}, 'https://site.store.example/ us-east-1'],
  [
    { name: 'site' },
    { AWS_ENDPOINT_URL: 'http://a.example', AWS_ENDPOINT_URL_S3: 'http://b.example:9000' },
    'http://b.example:9000/site/ us-east-1',
  ],
])('%j with %j is at %s', (bucket, env, expected) => {
  const { url, region } = locateBucket({ prefix: '', ...bucket }, env);
  expect(`${url} ${region}`).toBe(expected);
});

test('a wrong endpoint in the environment is refused, and does not fall back to Amazon', () => {
  expect(() => locateBucket({ name: 'site', prefix: '' }, { AWS_ENDPOINT_URL: 'localhost:9000' })).toThrow(
    /AWS_ENDPOINT_URL/,
  );
});

test("remoteCache takes publish's endpoint and region unless it has its own", async () => {
  const publish = { to: 's3://site', endpoint: 'http://a.example', region: 'one' };
  const cacheOf = async (remoteCache) => (await loadSettings({ config: false, publish, remoteCache })).remoteCache;
  expect(await cacheOf('s3://cache/x')).toEqual({
    name: 'cache',
    prefix: 'x/',
    endpoint: 'http://a.example',
    region: 'one',
  });
  expect(await cacheOf({ to: 's3://cache/', region: 'two' })).toMatchObject({ prefix: '', region: 'two' });
  expect(await cacheOf(false)).toBeUndefined();
});

test.each([
  [{ publish: { to: 'my-bucket' } }, /^publish\.to cannot be 'my-bucket'\. Use a URL such as 's3:/],
  [{ publish: { to: 's3://bucket/a/../b' } }, /^publish\.to cannot be/],
  [{ publish: { to: 's3://bucket//a' } }, /^publish\.to cannot be/],
  [{ publish: { endpoint: 'localhost:9000' } }, /^publish\.endpoint cannot be/],
  [{ publish: { cacheControl: { '**': 'a\r\nx-amz-acl: public-read' } } }, /on one line/],
  [{ publish: { keep: 'a while' } }, /^publish\.keep cannot be/],
  [{ remoteCache: { region: 'auto' } }, /Add to:/],
])('%j is a config error', async (config, message) => {
  await expect(loadSettings({ config: false, ...config })).rejects.toThrow(message);
});

test('keys are decoded only if the store says that it encoded them', () => {
  const pathIn = (key, more = '') =>
    parseListing(`<ListBucketResult>${more}<Contents><Key>${key}</Key></Contents></ListBucketResult>`, 'p/').objects[0]
      .path;
  expect(pathIn('p/a+b%2B%25', '<EncodingType>url</EncodingType>')).toBe('a b+%');
  expect(pathIn('p/a+b%2B&amp;&#x9;')).toBe('a+b%2B&\t');
  expect(pathIn('p/caf%E9', '<EncodingType>url</EncodingType>'), 'a key that is no UTF-8').toBe('caf\ufffd');
  expect(() => pathIn('p/100%.png', '<EncodingType>url</EncodingType>')).toThrow(/lists "p\/100%.png" with a bare %/);
  expect(() => pathIn('p/a', '<IsTruncated>true</IsTruncated>')).toThrow(/whole list/);
});
