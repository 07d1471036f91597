// Gives each test a bucket of its own in the run's Ceph, behind a proxy that logs requests and can cause faults.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decodeXML } from 'entities/decode';
import { inject, onTestFinished, vi } from 'vitest';
import { isAvailable, tierTest } from '../tiers.js';
import { HAS_CEPH, KEYS, REGION, requestS3 } from './ceph.mjs';

const bucketTest = tierTest(
  'bucket',
  isAvailable('bucket', 'radosgw, ceph-mon and ceph-osd', () => HAS_CEPH),
);

/** The test starts with keys that may write. The first one also waits for Ceph to start. */
export const s3Test = (title, run) =>
  bucketTest(title, { timeout: 240_000 }, () => {
    useKeys(KEYS);
    return run();
  });

export function useKeys({ accessKeyId, secretAccessKey, sessionToken }) {
  vi.stubEnv('AWS_ACCESS_KEY_ID', accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', secretAccessKey);
  vi.stubEnv('AWS_SESSION_TOKEN', sessionToken);
}

/** This answers a request in the store's place, as S3 words a refusal. */
export const refuse =
  (status, code, { headers = {}, more = '' } = {}) =>
  ({ response }) =>
    response.writeHead(status, headers).end(`<Error><Code>${code}</Code>${more}</Error>`);

/** This drops the connection, and the store never hears of the request. */
export const cutOff = ({ response }) => response.destroy();

/** The store carries the request out, and its answer is lost. */
export async function loseAnswer({ forward, response }) {
  await forward();
  response.destroy();
}

/**
 * `proxy.faultFor` may be set to a function. It gets each request's `method`, `key` and `headers`, and returns a fault,
 * or nothing to let the request pass. `proxy.log` has each request as it starts, and `proxy.finished` as it ends.
 */
async function startProxy(store, name) {
  const agent = new http.Agent({ keepAlive: true });
  const proxy = { endpoint: '', log: [], finished: [], faultFor: () => undefined };
  const handle = async (incoming, response) => {
    const { method, url, headers } = incoming;
    const key = decodeURIComponent(url.split('?')[0]).slice(`/${name}/`.length);
    const request = { method, key, url, headers, finishedBefore: proxy.finished.length };
    proxy.log.push(request);
    const sent = await buffer(incoming);
    const forward = async (body = sent) => {
      const [answer] = await once(http.request(store, { method, path: url, headers, agent }).end(body), 'response');
      const result = { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
      proxy.finished.push(request);
      return result;
    };
    const reply = (answer) => response.writeHead(answer.status, answer.headers).end(answer.body);
    const fault = await proxy.faultFor(request);
    if (fault) await fault({ sent, forward, reply, response });
    else reply(await forward());
  };
  // A client that is killed leaves its requests unfinished.
  const server = http.createServer((incoming, response) => handle(incoming, response).catch(() => response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.endpoint = `http://127.0.0.1:${server.address().port}`;
  onTestFinished(() => {
    server.close().closeAllConnections();
    agent.destroy();
  });
  return proxy;
}

async function cephEndpoint() {
  const response = await fetch(inject('cephStarter'));
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

const encodeKey = (key) => key.split('/').map(encodeURIComponent).join('/');

/** Creates a bucket whose objects anyone may read, as a website's are. */
export async function createBucket() {
  const store = await cephEndpoint();
  const name = `test-${randomBytes(6).toString('hex')}`;
  const request = (method, target, options) => requestS3(store, method, `/${name}${target}`, options);
  await request('PUT', '');
  const statement = { Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: `arn:aws:s3:::${name}/*` };
  await request('PUT', '?policy', { body: JSON.stringify({ Version: '2012-10-17', Statement: [statement] }) });
  const proxy = await startProxy(store, name);
  // A run that somehow names no endpoint still stays on loopback.
  vi.stubEnv('AWS_ENDPOINT_URL', proxy.endpoint);

  const bucket = {
    name,
    proxy,
    request,
    /** The config for a folder of this bucket, through the proxy. */
    at: (folder = '') => ({ to: `s3://${name}/${folder}`, endpoint: proxy.endpoint, region: REGION }),
    put: (key, body, headers = {}) => request('PUT', `/${encodeKey(key)}`, { body, headers }),
    remove: (key) => request('DELETE', `/${encodeKey(key)}`),
    /** Asks for an object as a visitor does, without credentials. */
    async visit(key) {
      const response = await fetch(`${store}/${name}/${encodeKey(key)}`);
      const bytes = Buffer.from(await response.arrayBuffer());
      return { status: response.status, headers: Object.fromEntries(response.headers), bytes, text: bytes.toString() };
    },
    /** Lists every key, by the older of S3's two listings, which imgpipe does not use. */
    async allKeys(marker = '') {
      const xml = (await request('GET', `?encoding-type=url&marker=${encodeURIComponent(marker)}`)).bytes.toString();
      const keys = [...xml.matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => decodeURIComponent(decodeXML(key)));
      return xml.includes('<IsTruncated>true') ? [...keys, ...(await bucket.allKeys(keys.at(-1)))] : keys;
    },
    keys: async () => (await bucket.allKeys()).filter((key) => !isRecord(key)),
    recordKeys: async () => (await bucket.allKeys()).filter(isRecord),
    /** Returns the requests since the last call, as `PUT index.html`. Listings and the record are left out. */
    takeRequests() {
      const requests = proxy.log.splice(0).filter(({ key }) => key !== '' && !isRecord(key));
      return requests.map(({ method, key }) => `${method} ${key}`).sort();
    },
  };
  return bucket;
}

export const isRecord = (key) => /(^|\/)\.imgpipe\//.test(key);
