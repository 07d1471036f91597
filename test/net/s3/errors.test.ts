// Checks the message for each way in which a set-up can be wrong. Ceph gives the answers that it can, and the proxy the rest.
import { once } from 'node:events';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { inspect } from 'node:util';
import { generate } from 'selfsigned';
import { expect, onTestFinished, vi } from 'vitest';
import { Bucket } from '../../../src/net/s3/bucket.js';
import { createBucket, refuse, s3Test, useKeys } from '../../support/s3/buckets.js';
import { KEYS, READ_ONLY_KEYS } from '../../support/s3/ceph.mjs';
import { siteAndBucket } from '../../support/s3/publishing.js';
import { freePort } from '../../support/tools.js';

const SECRETS = /loopback-server|wrong-secret|session-token|IMGPIPETEST/;
const SITE = { 'index.html': 'page' };

async function expectRefusal(run, code, message) {
  const error = await run.then(
    () => expect.unreachable(`the run did not throw ${code}`),
    (thrown) => thrown,
  );
  expect(error).toMatchObject({ name: 'ImgpipeError', code, message: expect.stringMatching(message) });
  expect(inspect(error, { depth: 5 })).not.toMatch(SECRETS);
}

s3Test('missing and wrong credentials each name the variable to mend', async () => {
  const { site, bucket } = await siteAndBucket(SITE);
  useKeys({});
  await expectRefusal(site.publish(), 'bucket-credentials', /Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY\./);
  useKeys({ ...KEYS, secretAccessKey: '' });
  await expectRefusal(site.publish(), 'bucket-credentials', /Set AWS_SECRET_ACCESS_KEY\./);
  useKeys({ ...KEYS, sessionToken: 'session-token\nsecond line' });
  await expectRefusal(site.publish(), 'bucket-credentials', /AWS_SESSION_TOKEN holds a line break/);
  expect(bucket.proxy.log).toEqual([]);

  useKeys({ ...KEYS, accessKeyId: 'IMGPIPETESTNOBODY' });
  await expectRefusal(site.publish(), 'bucket-credentials', /does not know the access key\. Check AWS_ACCESS_KEY_ID/);
  useKeys({ ...KEYS, secretAccessKey: 'wrong-secret' });
  await expectRefusal(site.publish(), 'bucket-credentials', /Check that AWS_SECRET_ACCESS_KEY/);
  useKeys(READ_ONLY_KEYS);
  expect(await site.publish()).toMatchObject({
    ok: false,
    diagnostics: [{ code: 'bucket-denied', message: expect.stringContaining('s3:PutObject') }],
  });
  useKeys({ accessKeyId: ` ${KEYS.accessKeyId}`, secretAccessKey: `${KEYS.secretAccessKey}\r\n` });
  expect(await site.publish(), 'with keys as they are pasted').toMatchObject({ ok: true, uploaded: 1 });
});

s3Test('a session token is signed and sent, and is not printed when the store quotes it', async () => {
  const { site, bucket } = await siteAndBucket(SITE);
  useKeys({ ...KEYS, sessionToken: 'session-token' });
  bucket.proxy.faultFor = ({ headers }) =>
    refuse(400, 'ExpiredToken', { more: `<Message>${inspect(headers)}</Message>` });
  const { code, stdout, stderr } = await site.run('publish', '--verbose');
  expect(bucket.proxy.log[0].headers).toMatchObject({
    'x-amz-security-token': 'session-token',
    authorization: expect.stringContaining('x-amz-security-token'),
  });
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(
    new RegExp(`^error +s3://${bucket.name} +says that the session has expired.*bucket-credentials]\n$`),
  );
  expect(stderr).not.toMatch(SECRETS);

  bucket.proxy.faultFor = ({ headers }) => refuse(400, 'Unheard', { more: `<Message>${inspect(headers)}</Message>` });
  await expectRefusal(site.publish(), 'bucket-failed', /^answers 400 Unheard\./);
  await expectRefusal(site.publish({ to: 's3://key:wrong-secret/x@bucket' }), 'config-invalid', /AWS_ACCESS_KEY_ID/);
  await expectRefusal(site.publish({ endpoint: 'http://key:wrong-secret@127.0.0.1' }), 'config-invalid', /no password/);
});

s3Test('a missing bucket, a skewed clock, a wrong region and a wrong endpoint each get their fix', async () => {
  const { site, bucket } = await siteAndBucket(SITE);
  await expectRefusal(site.publish({ to: 's3://not-made' }), 'bucket-missing', /Create the bucket/);

  // Only this process's clock moves, so Ceph's own check refuses the signature.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 7_230_000 });
  onTestFinished(() => vi.useRealTimers());
  await expectRefusal(site.publish(), 'clock-skewed', /clock is 12\d min \d+ s behind the store's\. Set the clock/);
  vi.useRealTimers();

  // Ceph takes any region, so these are the answers of Amazon's regional endpoints and of MinIO.
  bucket.proxy.faultFor = () => refuse(301, 'PermanentRedirect', { headers: { 'x-amz-bucket-region': 'eu-west-2' } });
  await expectRefusal(site.publish(), 'bucket-region', /not us-east-1\. Set region: 'eu-west-2'/);
  bucket.proxy.faultFor = () => refuse(400, 'AuthorizationHeaderMalformed', { more: '<Region>garage</Region>' });
  await expectRefusal(site.publish(), 'bucket-region', /Set region: 'garage'/);

  bucket.proxy.faultFor = () => (exchange) => exchange.response.end('<!doctype html><title>Console</title>');
  await expectRefusal(site.publish(), 'bucket-failed', /not its console or website/);
  const secure = bucket.proxy.endpoint.replace('http:', 'https:');
  await expectRefusal(site.publish({ endpoint: secure }), 'bucket-failed', /does not speak TLS/);
});

s3Test('a store that stays silent is given up, and HTTP_PROXY is obeyed', async () => {
  const bucket = await createBucket();
  const open = (endpoint, idleTimeoutMs) => {
    const opened = new Bucket({ name: bucket.name, prefix: '', endpoint }, { idleTimeoutMs, retryDelaysMs: [] });
    onTestFinished(() => opened.close());
    return opened;
  };
  bucket.proxy.faultFor = () => () => {};
  await expect(open(bucket.proxy.endpoint, 100).list()).rejects.toThrow(/does not answer/);

  const unserved = `http://127.0.0.1:${await freePort()}`;
  await expect(open(unserved, 30_000).list()).rejects.toThrow(/refuses the connection/);
  vi.stubEnv('HTTP_PROXY', bucket.proxy.endpoint);
  bucket.proxy.faultFor = () => (exchange) => exchange.response.end('through the proxy');
  expect(String(await open(unserved, 30_000).read('a b'))).toBe('through the proxy');
  expect(bucket.proxy.log.at(-1).url).toBe(`${unserved}/${bucket.name}/a%20b`);
});

s3Test('an HTTPS endpoint works once its certificate is trusted, and not before', async () => {
  const { site, bucket } = await siteAndBucket(SITE);
  const pems = await generate([{ name: 'commonName', value: 'store.test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
  });
  const server = createServer({ key: pems.private, cert: pems.cert }, (socket) => {
    pipeline(socket, connect(Number(new URL(bucket.proxy.endpoint).port), '127.0.0.1'), socket, () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const endpoint = `https://127.0.0.1:${server.address().port}`;
  await expectRefusal(site.publish({ endpoint }), 'bucket-failed', /not trusted.*NODE_EXTRA_CA_CERTS/);

  site.write({ 'ca.pem': pems.cert });
  const env = { NODE_EXTRA_CA_CERTS: site.at('ca.pem') };
  expect(await site.start(['publish', '--endpoint', endpoint], { env }).exited).toMatchObject({ code: 0, stderr: '' });
  expect((await bucket.visit('index.html')).text).toBe('page');
});
