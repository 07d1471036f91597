// Serves the folder in its argument on loopback, as Netlify would, and sends its origin to the parent process.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import path from 'node:path';
import { ImageHandler } from '@netlify/images';

const TYPES = { '.html': 'text/html', '.css': 'text/css', '.xhtml': 'application/xhtml+xml' };
const images = new ImageHandler({ logger: console });
let origin;

async function answer(url, accept) {
  const match = images.match(new Request(url, { headers: { accept } }));
  if (match) return match.handle(origin);
  const file = path.join(process.argv[2], decodeURIComponent(url.pathname));
  const headers = { 'content-type': TYPES[path.extname(file)] ?? 'application/octet-stream' };
  return new Response(await readFile(file), { headers });
}

const server = createServer(async (request, response) => {
  const result = await answer(new URL(request.url, origin), request.headers.accept ?? '*/*').catch(
    () => new Response('', { status: 404 }),
  );
  response.writeHead(result.status, Object.fromEntries(result.headers)).end(Buffer.from(await result.arrayBuffer()));
});
server.listen(0, '127.0.0.1', () => {
  origin = `http://127.0.0.1:${server.address().port}`;
  process.send(origin);
});
process.on('disconnect', () => process.exit());
