// Generates test images, and reads their pixels back.
import sharp from 'sharp';
import { expect } from 'vitest';

export function randomFrom(seed) {
  let state = (seed + 1) * 7919;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** `colourAt` returns three or four channels. */
export function draw(width, height, colourAt) {
  const channels = colourAt(0, 0).length;
  const data = Buffer.alloc(width * height * channels);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) data.set(colourAt(x, y), (y * width + x) * channels);
  return sharp(data, { raw: { width, height, channels } });
}

/** Draws smooth shapes with grain, which an encoder treats as a photo. */
export function photo(width, height, seed = 1) {
  const random = randomFrom(seed);
  const wave = (value) => 120 + 80 * Math.sin(value + seed) + random() * 16;
  return draw(width, height, (x, y) => [wave(x / 31), wave(y / 23 + 2), wave((x + y) / 47 + 4)]);
}

export const jpeg = (width = 64, height = 48, seed = 1) => photo(width, height, seed).jpeg({ quality: 95 }).toBuffer();
export const solid = (colour, width = 64, height = 48) => draw(width, height, () => colour);

export const CORNERS = [
  [200, 60, 40],
  [60, 160, 80],
  [50, 80, 190],
  [220, 200, 90],
];

/** Draws the four colours of CORNERS, in reading order. */
export const quadrants = (width = 96, height = 64) =>
  draw(width, height, (x, y) => CORNERS[(y < height / 2 ? 0 : 2) + (x < width / 2 ? 0 : 1)]);

/** Draws rows of thin red and blue strokes on white, like coloured text. */
export function screenshot(width, height) {
  const random = randomFrom(5);
  const strokes = Array.from({ length: 4096 }, () => random() < 0.3);
  return draw(width, height, (x, y) => {
    const isInk = y % 20 < 8 && strokes[(x + Math.floor(y / 4) * 131) % strokes.length];
    return isInk ? (y % 40 < 20 ? [220, 0, 0] : [0, 0, 220]) : [255, 255, 255];
  });
}

export function animation(width, height, delay) {
  const frames = Buffer.concat(delay.map((_, frame) => Buffer.alloc(width * height * 3, Buffer.from(CORNERS[frame]))));
  return sharp(frames, { raw: { width, height: height * delay.length, channels: 3, pageHeight: height } });
}

/** Returns the stored pixels as RGBA, with no profile or orientation applied. */
export async function pixelsOf(bytes) {
  const { data, info } = await sharp(bytes, { ignoreIcc: true })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const at = (x, y) => [
    ...data.subarray((Math.floor(y * info.height) * info.width + Math.floor(x * info.width)) * 4).subarray(0, 4),
  ];
  return { data, width: info.width, height: info.height, at };
}

export function expectColour(actual, expected, tolerance = 6) {
  const off = Math.max(...expected.map((value, channel) => Math.abs(value - actual[channel])));
  expect(off, `${actual} should be ${expected}`).toBeLessThanOrEqual(tolerance);
}

export async function expectCorners(bytes, corners = CORNERS, tolerance = 8) {
  const { at } = await pixelsOf(bytes);
  for (const [index, colour] of corners.entries())
    expectColour(at(index % 2 ? 0.75 : 0.25, index > 1 ? 0.75 : 0.25), colour, tolerance);
}

export function meanDifference(a, b) {
  return a.reduce((sum, value, index) => sum + Math.abs(value - b[index]), 0) / a.length;
}
