import { deflateSync, inflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { apng, bmp, fixture, pngChunk, withChunks, withSegment } from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';
import { decodeFile } from '../../../support/decode.js';
import { animation, expectCorners, photo, quadrants } from '../../../support/pictures.js';

const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : part)));
const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes.at(at) ^ 1, bytes.length + at, bytes.length + at + 1);
function grown(bytes, at, order) {
  const copy = Buffer.from(bytes);
  copy[`writeUInt32${order}`](bytes[`readUInt32${order}`](at) + 50, at);
  return copy;
}

const WHOLE = {
  png: await photo(40, 30).png().toBuffer(),
  jpeg: await photo(120, 90).jpeg().toBuffer(),
  gif: await quadrants().gif().toBuffer(),
  avif: fixture('heif/colour-limited.avif'),
};
const { png, jpeg, gif, avif } = WHOLE;
const progressive = await photo(120, 90).jpeg({ progressive: true }).toBuffer();
const stream = png.subarray(png.indexOf('IDAT') + 4, -16);
const withStream = (data) => join(png.subarray(0, png.indexOf('IDAT') - 4), pngChunk('IDAT', data), pngChunk('IEND'));
const SCAN = Buffer.from([0xff, 0xda]);

// Chromium shows each of these files whole.
test.each([
  ['png', 'no end chunk', png.subarray(0, -12)],
  ['png', 'half an end chunk', png.subarray(0, -5)],
  ['png', 'no checksums after its pixels', png.subarray(0, -20)],
  ['png', 'zeros in place of its end chunk', join(png.subarray(0, -12), Buffer.alloc(30))],
  ['png', 'a cut text after its pixels', join(png.subarray(0, -12), pngChunk('tEXt', 'a\0bcdefgh').subarray(0, 12))],
  ['png', 'a wrong CRC on its pixels', flipped(png, -13)],
  ['png', 'a wrong zlib checksum', withStream(flipped(stream, -1))],
  ['png', 'a wrong CRC on its gamma', withChunks(png, flipped(pngChunk('gAMA', [0, 1, 0x86, 0xa0]), -1))],
  ['png', 'a short cICP chunk', withChunks(png, pngChunk('cICP', [1]))],
  ['png', 'a digit in the name of a chunk', withChunks(png, pngChunk('ab1d', 'x'))],
  ['jpeg', 'a cut comment after its pixels', join(jpeg.subarray(0, -2), '\xff\xfe\0\x20abc')],
  ['jpeg', 'a second picture in place of its end marker', join(jpeg.subarray(0, -2), jpeg)],
  ['jpeg', 'padding before its end marker', join(jpeg.subarray(0, -2), Buffer.alloc(40), '\xff\xff\xd9')],
  ['jpeg', 'progressive scans and no end marker', progressive.subarray(0, -2)],
  ['gif', 'no terminator', gif.subarray(0, -2)],
  ['gif', 'stray bytes in place of its trailer', join(gif.subarray(0, -1), 'junk')],
  ['gif', 'a cut comment', join(gif.subarray(0, -1), '\x21\xfe\x20abc')],
  ['avif', 'stray bytes at its end', join(avif, 'junkjunkjunk')],
  ['avif', 'too large a length on its data', grown(avif, avif.indexOf('mdat') - 4, 'BE')],
])('a %s with %s has the pixels of the whole file, also where it is passed through', async (format, _, bytes) => {
  const { pixels: expected } = await decodeFile(WHOLE[format], format);
  const { pixels, scrubbed = bytes } = await decodeFile(bytes, format);
  expect(pixels.data.equals(expected.data), 'the source has the same pixels').toBe(true);
  expect((await decodeFile(scrubbed, format)).pixels.data.equals(expected.data), 'so has its copy').toBe(true);
});

test('a PNG without its end chunk is published with one, and a BMP may claim the wrong length', async () => {
  const whole = await quadrants().png({ palette: true }).toBuffer();
  const { file, diagnostics } = await convert({ 'a.png': whole.subarray(0, -12), 'b.bmp': grown(bmp(9, 9), 2, 'LE') });
  expect(diagnostics).toEqual([]);
  expect(file('a.png').subarray(-12)).toEqual(pngChunk('IEND'));
  await expectCorners(file('a.webp'));
});

const rows = inflateSync(stream);
const moving = apng(png, png);
const frames = await animation(20, 20, [50, 50]).gif().toBuffer();
const noisy = await photo(40, 30).gif().toBuffer();
const secondSubBlock = noisy.indexOf(',\0\0\0\0') + 11 + 256;
const lastFrame = frames.lastIndexOf(Buffer.from([0x21, 0xf9, 4]));

test.each([
  ['png', 'half its rows and no end', withStream(deflateSync(rows.subarray(0, 1800))).subarray(0, -12), 'truncated'],
  ['png', 'half its rows', withStream(deflateSync(rows.subarray(0, 1800))), 'corrupt-image'],
  ['png', 'a changed bit in its pixels', flipped(png, -300), 'corrupt-image'],
  ['png', 'one of two frames', moving.subarray(0, moving.lastIndexOf('fcTL') - 4), 'truncated'],
  ['jpeg', 'its last scan missing', progressive.subarray(0, progressive.lastIndexOf(SCAN)), 'truncated'],
  ['jpeg', 'its last scan cut', progressive.subarray(0, -100), 'truncated'],
  [
    'gif',
    'stray bytes between frames',
    join(frames.subarray(0, lastFrame), 'x', frames.subarray(lastFrame)),
    'corrupt-image',
  ],
  ['gif', 'a frame that ends early', join(noisy.subarray(0, secondSubBlock), '\0;'), 'corrupt-image'],
  ['avif', 'the end of its data missing', avif.subarray(0, -10), 'truncated'],
  ['bmp', 'rows missing and a length of 0', bmp(9, 9).fill(0, 2, 6).subarray(0, 200), 'truncated'],
])('a %s with %s is refused', async (format, _, bytes, code) => {
  await expect(decodeFile(bytes, format)).rejects.toMatchObject({ code });
});

const insert = (bytes, at, text) => join(bytes.subarray(0, at), text, bytes.subarray(at));
const ODDITIES = {
  'stray bytes before a scan': (bytes) => insert(bytes, bytes.indexOf(SCAN), '\x01\x02\x03'),
  'an unknown JFIF version': (bytes) => withSegment(bytes, 0xe0, 'JFIF\0\x03\x07\0\0\x01\0\x01\0\0'),
  'an unknown Adobe transform': (bytes) => withSegment(bytes, 0xee, 'Adobe\0\x64\0\0\0\0\x07'),
};

test.each(Object.keys(ODDITIES))('the harmless warning for %s does not hide missing data', async (name) => {
  for (const whole of [jpeg, progressive, fixture('restarts.jpg')]) {
    const odd = ODDITIES[name](whole);
    const { pixels } = await decodeFile(odd, 'jpeg');
    expect(pixels.data.equals((await decodeFile(whole, 'jpeg')).pixels.data), 'the whole file is read').toBe(true);
    await expect(decodeFile(join(odd.subarray(0, -200), '\xff\xd9'), 'jpeg')).rejects.toMatchObject({
      code: 'corrupt-image',
    });
  }
});

test('nor does it hide whole restart intervals that are missing, or a scan with odd parameters that stops halfway', async () => {
  const odd = ODDITIES['stray bytes before a scan'](fixture('restarts.jpg'));
  const cut = join(odd.subarray(0, odd.indexOf(Buffer.from([0xff, 0xd2]))), '\xff\xd9');
  for (const bytes of [cut, fixture('odd-scan-half-missing.jpg')])
    await expect(decodeFile(bytes, 'jpeg')).rejects.toMatchObject({ code: 'corrupt-image' });
});

test('a 12-bit JPEG is not supported, and is not called damaged', async () => {
  const deep = Buffer.from(jpeg);
  const frame = deep.indexOf(Buffer.from([0xff, 0xc0]));
  deep.set([0xc1], frame + 1);
  deep.set([12], frame + 4);
  await expect(decodeFile(deep, 'jpeg')).rejects.toMatchObject({ code: 'unsupported-format' });
});
