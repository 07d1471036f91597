// Times remote images from a server on loopback that answers late, against eleventy-img.
import { once } from 'node:events';
import { createServer } from 'node:http';
import sharp from 'sharp';
import { here, IMGPIPE, race, ratio, remove, run, seconds, write } from '../measure.mjs';

const IMAGES = 200;
const IMAGES_PER_PAGE = 5;
const LATENCY_MS = 100;
const OPTIONS = { widths: [300, 600], formats: ['avif', 'webp'] };

/** Cuts 600×400 pictures from the photos. Each is another part, so that no two share a cache entry. */
async function cutPictures(photos) {
  const scaled = await Promise.all(
    photos.map((photo) => sharp(photo).autoOrient().resize(1200, 800).jpeg({ quality: 95 }).toBuffer()),
  );
  const pictures = [];
  for (let index = 0; index < IMAGES; index++) {
    const part = { left: index * 3, top: index * 2, width: 600, height: 400 };
    pictures.push(
      await sharp(scaled[index % scaled.length])
        .extract(part)
        .jpeg({ quality: 90 })
        .toBuffer(),
    );
  }
  return pictures;
}

export async function remote({ folder, photos, runs, print }) {
  const pictures = await cutPictures(photos);
  const server = createServer((request, response) => {
    const body = pictures[Number.parseInt(request.url.slice(1), 10)];
    setTimeout(() => response.writeHead(200, { 'content-type': 'image/jpeg' }).end(body), LATENCY_MS);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  const urls = pictures.map((_, index) => `http://${host}/${index}.jpg`);
  const pages = {};
  for (let first = 0; first < IMAGES; first += IMAGES_PER_PAGE) {
    const images = urls.slice(first, first + IMAGES_PER_PAGE).map((url) => `<img src="${url}" alt="">`);
    pages[`dist/${first}.html`] =
      `<!doctype html><title>A post</title><style>img{max-width:100%}</style>${images.join('')}`;
  }
  write(folder, { 'imgpipe.config.json': JSON.stringify({ ...OPTIONS, remote: { allow: [host] } }) });

  const ours = () => run([IMGPIPE, 'rewrite', '--quiet'], write(folder, pages));
  const theirs = () => run([here('peers/eleventy-remote.mjs'), JSON.stringify(urls), JSON.stringify(OPTIONS)], folder);
  const fromCold =
    (build, ...folders) =>
    () => {
      remove(folder, ...folders);
      return build();
    };
  const cold = await race(runs, {
    imgpipe: fromCold(ours, 'dist', 'node_modules'),
    eleventy: fromCold(theirs, 'peer', '.cache'),
  });
  const warm = await race(Math.max(runs, 3), { imgpipe: ours, eleventy: theirs });
  server.close().closeAllConnections();
  for (const [name, { imgpipe, eleventy }] of Object.entries({ cold, warm }))
    print(
      `${IMAGES} remote images, ${name}, against eleventy-img`,
      `${ratio(eleventy.seconds / imgpipe.seconds)} as fast`,
      `${seconds(imgpipe)} against ${seconds(eleventy)}`,
    );
}
