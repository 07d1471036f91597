// Scores images with two tools from Debian's libjxl-devtools. For both, lower is better.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { sum } from './measure.mjs';

export const METRICS = ['butteraugli', 'ssimulacra'];
const WINDOW = { width: 640, height: 480 };
const output = async (tool, files) => (await promisify(execFile)(tool, files)).stdout;

/** Scales both files straight to `size` and compares the middle of them. */
async function score({ original, encoded, size }) {
  const folder = mkdtempSync(path.join(tmpdir(), 'imgpipe-score-'));
  const width = Math.min(WINDOW.width, size.width);
  const height = Math.min(WINDOW.height, size.height);
  const window = { left: (size.width - width) >> 1, top: (size.height - height) >> 1, width, height };
  const files = ['a.png', 'b.png'].map((name) => path.join(folder, name));
  for (const [index, file] of [original, encoded].entries()) {
    await sharp(file)
      .autoOrient()
      .resize({ ...size, fit: 'fill', fastShrinkOnLoad: false })
      .extract(window)
      .flatten({ background: '#fff' })
      .png({ compressionLevel: 0 })
      .toFile(files[index]);
  }
  const butteraugli = Number(/norm: ([\d.]+)/.exec(await output('butteraugli_main', files))[1]);
  const ssimulacra = Number(await output('ssimulacra_main', files));
  rmSync(folder, { recursive: true });
  return { butteraugli, ssimulacra };
}

/** Returns the mean scores of these pairs, with each pair weighted by its number of pixels. */
export async function meanScores(pairs) {
  const queue = pairs.values();
  const scored = [];
  const lane = async () => {
    for (const pair of queue)
      scored.push({ ...(await score(pair)), weight: pair.weight ?? pair.size.width * pair.size.height });
  };
  await Promise.all(Array.from({ length: availableParallelism() }, lane));
  const total = sum(scored.map(({ weight }) => weight));
  return Object.fromEntries(
    METRICS.map((metric) => [metric, sum(scored.map((one) => one[metric] * one.weight)) / total]),
  );
}

export const formatScores = ({ butteraugli, ssimulacra }) => `${butteraugli.toFixed(3)} / ${ssimulacra.toFixed(4)}`;
