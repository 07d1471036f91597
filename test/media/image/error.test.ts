import sharp from 'sharp';
import { expect, test } from 'vitest';
import { rethrowReadFailure, toImageError } from '../../../src/media/image/error.js';
import { decodeFile } from '../../support/decode.js';

const whileReading = (action) => (async () => action())().catch(rethrowReadFailure).catch(toImageError);
const tiny = { create: { width: 1, height: 1, channels: 3, background: 'red' } };

test.each([
  ['a TypeError', () => JSON.parse('null').width],
  ['a wrong argument to sharp', () => sharp(tiny).resize(-1)],
  [
    'raw pixels of the wrong size',
    () => sharp(Buffer.alloc(1), { raw: { width: 9, height: 9, channels: 3 } }).toBuffer(),
  ],
  ['a decoder without memory', () => Promise.reject(new Error('VipsJpeg: Insufficient memory (case 4)'))],
])('%s is an error of imgpipe, and the file is not blamed', async (_, action) => {
  const { code, message } = await whileReading(action);
  expect(code).toBe('internal-error');
  expect(message).not.toMatch(/damaged|cut short/);
});

test('an error while encoding never blames the file, whatever its text', () => {
  for (const text of ['VipsJpeg: Bogus input colorspace', 'The value of "offset" is out of range'])
    expect(toImageError(new Error(text)).code, text).toBe('internal-error');
});

test("a decoder's verdict and a read past the end do blame the file", async () => {
  expect((await whileReading(() => sharp(Buffer.from('\xff\xd8\xff\xd9', 'latin1')).metadata())).code).toBe(
    'corrupt-image',
  );
  expect((await whileReading(() => Buffer.alloc(2).readUInt32BE())).code).toBe('truncated');
});

test('no wrong bit in a PNG is taken for an error of imgpipe, and one in the palette is named', async () => {
  const png = await sharp({ create: { ...tiny.create, channels: 4, background: '#f008' } })
    .png({ palette: true })
    .toBuffer();
  const errorWithFlip = (at) => {
    const damaged = Buffer.from(png);
    damaged[at] ^= 1 << (at % 8);
    return decodeFile(damaged, 'png').then(() => undefined, toImageError);
  };
  expect(await errorWithFlip(png.indexOf('PLTE') + 5)).toMatchObject({
    code: 'corrupt-image',
    message: expect.stringContaining('a wrong checksum on its palette'),
  });
  for (const at of png.keys()) expect((await errorWithFlip(at))?.code, `byte ${at}`).not.toBe('internal-error');
});
