import { execFile } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project.js';
import { send, startHost } from '../support/remote.js';

test("a request leaves the process's own fetch as it was", async () => {
  const { origin } = await startHost({ '*': send('hello') });
  const script = `
    const { HttpClient } = await import('${pathToFileURL(path.join(ROOT, 'lib/net/http-client.js'))}');
    const client = new HttpClient({ idleTimeoutMs: 0 });
    const status = await client.request(new URL('${origin}'), { headers: {} }, async ({ status }) => status);
    client.close();
    const { Agent, getGlobalDispatcher } = await import('undici');
    console.log(JSON.stringify({ status, isTakenOver: getGlobalDispatcher() instanceof Agent }));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT });
  expect(JSON.parse(stdout)).toEqual({ status: 200, isTakenOver: false });
});
