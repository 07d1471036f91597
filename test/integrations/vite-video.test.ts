import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { build, createServer } from 'vite';
import { expect, onTestFinished } from 'vitest';
import { videoHasLocation } from '../../src/media/video/location.js';
import { clip, videoTest } from '../support/clips.js';
import { createProject } from '../support/project.js';
import { html, tagsIn } from '../support/site.js';
import { inline, textOfAll } from '../support/vite.js';

videoTest('Vite’s dev server sends a clip in ranges, and its build emits no original', async () => {
  const videos = '<video src="/img/a.mov"></video><video src="./src/img/a.mov"></video>';
  const project = createProject(
    {
      'src/img/a.mov': clip({ extension: 'mov', args: '-metadata location=+51.5334-000.1255/' }),
      'index.html': html(`${videos}<script type="module" src="/main.js"></script>`),
      'main.js':
        "import url from './src/img/a.mov'; console.log(url, new URL('./src/img/a.mov', import.meta.url).href)",
    },
    { video: true },
  );
  const vite = await createServer(inline(project, { base: '/docs/', server: { middlewareMode: true, ws: false } }));
  const server = createHttpServer(vite.middlewares).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  try {
    const url = `http://127.0.0.1:${server.address().port}/docs/img/a.mov`;
    const response = await fetch(url, { headers: { range: 'bytes=4-11' } });
    const answer = { status: response.status, type: response.headers.get('content-type'), text: await response.text() };
    expect(answer).toEqual({ status: 206, type: 'video/mp4', text: 'ftypisom' });
    const ending = await fetch(url, { headers: { range: 'bytes=-5' } });
    expect([ending.status, (await ending.arrayBuffer()).byteLength], 'the last five bytes').toEqual([206, 5]);
  } finally {
    await vite.close();
  }

  await build(inline(project, { base: '/docs/' }));
  const rewritten = { src: '/docs/img/a.mp4', width: '96' };
  expect(tagsIn(project.text('dist/index.html'), 'video')).toMatchObject([rewritten, rewritten]);
  expect(textOfAll(project, 'dist/assets', '.js')).toContain('img/a.mp4');
  expect(project.list('dist').filter((name) => videoHasLocation(project.at(`dist/${name}`)))).toEqual([]);
});
