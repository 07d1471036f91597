// Starts Ceph's S3 gateway on loopback, for the tests and the benchmark. It checks signatures and digests as S3 does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import aws4 from 'aws4';

/** These keys exist only in that server. */
export const KEYS = { accessKeyId: 'IMGPIPETESTWRITER', secretAccessKey: 'test/secret+of-the-loopback-server' };
export const READ_ONLY_KEYS = { ...KEYS, accessKeyId: 'IMGPIPETESTREADER' };
export const REGION = 'us-east-1';

const isOnPath = (program) =>
  (process.env.PATH ?? '').split(path.delimiter).some((folder) => existsSync(path.join(folder, program)));
export const HAS_CEPH = ['radosgw', 'radosgw-admin', 'ceph', 'ceph-mon', 'ceph-osd', 'monmaptool'].every(isOnPath);

/** The ports are held together, so that they differ. */
async function freePorts(amount) {
  const servers = Array.from({ length: amount }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function startCeph() {
  const [port, monitorPort] = await freePorts(2);
  const script = fileURLToPath(new URL('run-ceph.sh', import.meta.url));
  const folder = mkdtempSync(path.join(tmpdir(), 'imgpipe-ceph-'));
  const keys = [KEYS.accessKeyId, KEYS.secretAccessKey, READ_ONLY_KEYS.accessKeyId];
  const child = spawn('bash', [script, folder, String(port), String(monitorPort), ...keys]);
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  const exited = once(child, 'exit');
  const hasStarted = await Promise.race([once(child.stdout, 'data').then(() => true), exited.then(() => false)]);
  if (!hasStarted) throw new Error(`Ceph did not start:\n${log.slice(-4000)}`);
  return {
    endpoint: `http://127.0.0.1:${port}`,
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

/** Sends a signed request without any of imgpipe's code. `target` is the encoded path and query. */
export async function requestS3(endpoint, method, target, { body, headers } = {}) {
  const { host } = new URL(endpoint);
  const signed = aws4.sign({ service: 's3', region: REGION, host, method, path: target, body, headers }, KEYS);
  const response = await fetch(endpoint + signed.path, { method, body, headers: signed.headers });
  const bytes = Buffer.from(await response.arrayBuffer());
  if (!response.ok) throw new Error(`${method} ${target} was answered with ${response.status}: ${bytes}`);
  return { headers: response.headers, bytes };
}
