import { deflateSync } from 'node:zlib';
import exifr from 'exifr';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { hasLocation } from '../../../../src/media/image/metadata/location.js';
import {
  apng,
  box,
  dng,
  exif,
  fixture,
  ico,
  pngChunk,
  RAW_CONTAINERS,
  rewrap,
  SECRET,
  withChunks,
  withExif,
  withSegment,
  XMP,
} from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';
import {
  animation,
  CORNERS,
  expectCorners,
  jpeg,
  photo,
  pixelsOf,
  quadrants,
  solid,
} from '../../../support/pictures.js';
import { codes } from '../../../support/project.js';

const rough = () => photo(96, 64).jpeg({ quality: 30 }).toBuffer();
const tagged = (image) =>
  image
    .withExif({ IFD0: { ImageDescription: SECRET }, IFD3: { GPSLatitudeRef: 'N', GPSLatitude: '46/1 30/1 7/1' } })
    .withXmp(XMP);

/** Most of these are already so small that they are passed through and not encoded again. */
async function locatedFiles() {
  const png = await solid(CORNERS[0], 16, 16).png({ palette: true }).toBuffer();
  const gif = await animation(20, 20, [50, 50])
    .gif({ delay: [50, 50] })
    .toBuffer();
  const hex = `\nexif\n${exif().length}\n${exif().toString('hex')}\n`;
  return {
    'exif.jpg': withExif(await rough()),
    'xmp.jpg': withSegment(await rough(), 0xe1, 'http://ns.adobe.com/xap/1.0/\0', XMP),
    'large.jpg': withExif(await jpeg(300, 200)),
    'chunks.png': withChunks(png, pngChunk('eXIf', exif()), pngChunk('tEXt', `Comment\0${SECRET}`)),
    'text.png': withChunks(png, pngChunk('zTXt', 'Raw profile type exif\0\0', deflateSync(hex))),
    'moving.png': withChunks(
      apng(await solid(CORNERS[0]).png().toBuffer(), await solid(CORNERS[1]).png().toBuffer()),
      pngChunk('iTXt', 'XML:com.adobe.xmp\0\0\0\0\0', XMP),
    ),
    'still.webp': await tagged(photo(96, 64)).webp({ quality: 10 }).toBuffer(),
    'frames.webp': await tagged(animation(20, 20, [50, 50]))
      .webp()
      .toBuffer(),
    'comment.gif': Buffer.concat([gif.subarray(0, -1), Buffer.from(`\x21\xfe\x19GPSLatitude${SECRET}\0;`, 'latin1')]),
    'small.avif': await tagged(photo(200, 600)).avif({ quality: 10 }).toBuffer(),
    'sequence.avif': fixture('animated.avif'),
    'phone.heic': rewrap(fixture('quadrants.heic'), { exif: exif() }),
    'camera.dng': dng({ tags: { 34853: ['directory', { 2: ['rational', 46, 1, 30, 1, 7, 1] }] } }),
    'preview.arw': RAW_CONTAINERS.ARW(withExif(await jpeg(300, 200)), 1),
    'icon.ico': ico(withChunks(png, pngChunk('eXIf', exif()))),
  };
}

test('no location or serial number is in any file that is written', async () => {
  const sources = await locatedFiles();
  expect(Object.keys(sources).filter((name) => !hasLocation(sources[name]))).toEqual([]);
  const { names, file, diagnostics, images } = await convert(sources, { widths: [200] });
  expect({ diagnostics, images }).toEqual({ diagnostics: [], images: 15 });
  for (const name of names) {
    const text = file(name).toString('latin1');
    expect(/SECRET|GPSLat|Raw profile|II\*\0|MM\0\*/.exec(text)?.[0], `metadata in ${name}`).toBeUndefined();
    expect(hasLocation(file(name)), `${name} has a location`).toBe(false);
  }
  for (const name of ['small.avif', 'still.webp', 'exif.jpg'])
    expect((await pixelsOf(file(name))).data.equals((await pixelsOf(sources[name])).data)).toBe(true);
});

test('a gain map, a thumbnail and the video of a motion photo are dropped', async () => {
  const still = await rough();
  const second = await jpeg(16, 16);
  const { file } = await convert({
    'motion.jpg': Buffer.concat([still, box('ftyp', 'mp42'), box('mdat', 'video')]),
    'gain.jpg': Buffer.concat([withSegment(still, 0xe2, 'MPF\0'), second]),
    'thumb.jpg': withSegment(still, 0xe0, 'JFXX\0\x10', second),
    'pair.avif': rewrap(await photo(96, 64).avif({ quality: 10 }).toBuffer(), { thumbnail: true }),
  });
  for (const name of ['motion.jpg', 'gain.jpg', 'thumb.jpg']) expect(file(name).equals(still)).toBe(true);
  expect(file('pair.avif').includes('thmb')).toBe(false);
});

test('a photo inside an SVG is stripped and stays upright, and coordinates in an attribute are removed', async () => {
  const inside = withExif(await quadrants().jpeg().toBuffer(), exif({ 274: ['short', 3] }));
  const svg = (body) => `<svg xmlns="http://www.w3.org/2000/svg">${body}</svg>`;
  const { file, about } = await convert({
    'a.svg': svg(`<image href="data:image/jpeg;base64,${inside.toString('base64').replace(/.{76}/g, '$&&#10;')}"/>`),
    'b.svg': svg('<g data-GPSLatitude="46,30N"/>'),
  });
  const embedded = Buffer.from(/base64,(.*?)"/.exec(file('a.svg'))[1], 'base64');
  expect(embedded.includes(SECRET), 'the embedded photo holds the secret').toBe(false);
  expect(await exifr.gps(embedded), 'GPS of the embedded photo').toBeUndefined();
  expect(about('a.svg'), 'diagnostic for a.svg').toBeUndefined();
  await expectCorners(await sharp(embedded).autoOrient().toBuffer(), CORNERS.toReversed());
  expect(file('b.svg').toString()).toBe(svg('<g/>'));
});

test("metadata: 'copyright' keeps the author and the rights, in any script, and nothing else", async () => {
  const block = exif({ 315: ['ascii', 'Zoë 山田'], 33432: ['ascii', '© 2026 <Zoë> & co'] });
  const sources = {
    'a.jpg': withExif(await rough(), block),
    'b.heic': rewrap(fixture('quadrants.heic'), { exif: block }),
    'c.png': withChunks(await quadrants().png().toBuffer(), pngChunk('eXIf', block)),
  };
  const { names, file } = await convert(sources, { metadata: 'copyright' });
  expect(names).toHaveLength(9);
  for (const name of names) {
    const { exif: written, xmp } = await sharp(file(name)).metadata();
    if (name.endsWith('.avif')) expect(xmp.toString()).toMatch(/Zoë 山田.*© 2026 &#60;Zoë&#62; &#38; co/);
    else
      expect(await exifr.parse(written.subarray(written.indexOf('II*')))).toEqual({
        Artist: 'Zoë 山田',
        Copyright: '© 2026 <Zoë> & co',
      });
    expect(file(name).includes(SECRET) || hasLocation(file(name))).toBe(false);
  }
});

test('metadata that cannot be parsed never blocks a conversion', async () => {
  const broken = withExif(await jpeg(), Buffer.from('II*\0\xff\xff\xff\x7f broken', 'latin1'));
  expect(
    await convert(
      { 'a.jpg': withSegment(broken, 0xe1, 'http://ns.adobe.com/xap/1.0/\0<<<') },
      { metadata: 'copyright' },
    ),
  ).toMatchObject({ ok: true, images: 1 });
});

test("a generator's copy of a located source is named in a warning, and kept", async () => {
  const { project, source } = await convert({ 'a.heic': rewrap(fixture('quadrants.heic'), { exif: exif() }) });
  project.write({ 'dist/img/a.heic': source('a.heic') });
  expect(codes(await project.build())).toEqual(['location-published']);
  expect(project.has('dist/img/a.heic')).toBe(true);
});
