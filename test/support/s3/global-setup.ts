// One Ceph serves all the test files of a run. It starts when the first of them asks, so other runs do not wait for it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { startCeph } from './ceph.mjs';

export default async function setup(project) {
  let ceph: ReturnType<typeof startCeph> | undefined;
  const starter = createServer((_, response) => {
    ceph ??= startCeph();
    ceph.then(
      ({ endpoint }) => response.end(endpoint),
      (error) => response.writeHead(500).end(error.message),
    );
  });
  await once(starter.listen(0, '127.0.0.1'), 'listening');
  project.provide('cephStarter', `http://127.0.0.1:${starter.address().port}`);
  return async () => {
    starter.close().closeAllConnections();
    // A failure to start has failed the tests already.
    const started = await ceph?.catch(() => undefined);
    await started?.stop();
  };
}
