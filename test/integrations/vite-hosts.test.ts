import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { send } from '../support/server.js';
import { inline } from '../support/vite.js';

test.for([
  [undefined, 403],
  [['.other.example'], 200],
  [true, 200],
])(
  "with allowedHosts %j, a foreign host gets %i although Vite's own check has not run",
  async ([allowedHosts, status]) => {
    const project = createProject({ 'src/img/a.jpg': await jpeg() });
    const server = await createServer(inline(project, { server: { host: '127.0.0.1', port: 0, allowedHosts } }));
    onTestFinished(() => server.close());
    // Vite 5 and 6 check the host only after the middleware of plugins.
    const { middlewares } = server;
    middlewares.stack = middlewares.stack.filter(({ handle }) => handle.name !== 'hostValidationMiddleware');
    await server.listen();
    const origin = `http://127.0.0.1:${server.httpServer.address().port}`;
    for (const path of ['/img/a.jpg', '/img/imgpipe.json'])
      expect((await send(origin, path, { headers: { host: 'www.other.example' } })).status, path).toBe(status);
    expect((await send(origin, '/img/a.jpg')).status, 'its own address').toBe(200);
  },
);
