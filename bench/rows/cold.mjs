// Compares cold builds of real photos against eleventy-img, and against bare sharp calls.
import { copyFileSync, mkdirSync, statSync } from 'node:fs';
import path from 'node:path';
import sharp from 'sharp';
import { coldBuild, filesIn, here, memory, race, ratio, remove, run, seconds, sum } from '../measure.mjs';
import { formatScores, METRICS, meanScores } from '../quality.mjs';

const widths = [400, 800, 1200, 1600, 2400];
const JPEG = { quality: 77, progressive: true, quantisationTable: 3 };

function addPhotos(folder, photos) {
  mkdirSync(path.join(folder, 'src/img'), { recursive: true });
  for (const photo of photos) copyFileSync(photo, path.join(folder, 'src/img', path.basename(photo)));
}

function peer(folder, script, ...args) {
  remove(folder, 'peer', 'bare');
  return run([here(`peers/${script}.mjs`), ...args.map((arg) => JSON.stringify(arg))], folder);
}

/** Returns the total bytes and the mean scores of one format's files in an output folder. */
async function assess(folder, output, extension, photos) {
  const pairs = [];
  for (const encoded of filesIn(path.join(folder, output)).filter((file) => file.endsWith(`.${extension}`))) {
    const original = photos.find((photo) => path.parse(photo).name === path.parse(encoded).name.replace(/-\d+w$/, ''));
    const { width, height } = await sharp(encoded).metadata();
    pairs.push({ original, encoded, size: { width, height } });
  }
  return {
    files: pairs.length,
    bytes: sum(pairs.map(({ encoded }) => statSync(encoded).size)),
    ...(await meanScores(pairs)),
  };
}

/** Estimates our bytes at the peer's score, as a ratio to the peer's bytes. `slope` is log bytes per log score. */
function atEqualQuality(ours, theirs, slope) {
  return METRICS.map((metric) =>
    ratio((ours.bytes * (theirs[metric] / ours[metric]) ** slope[metric]) / theirs.bytes),
  ).join(' / ');
}

export async function cold({ folder, photos, runs, print }) {
  addPhotos(folder, photos);
  const { eleventy, imgpipe, bare } = await race(runs, {
    bare: () =>
      peer(folder, 'bare-sharp', widths, { jpeg: JPEG, webp: { quality: 77 }, avif: { quality: 55, effort: 3 } }),
    eleventy: () => peer(folder, 'eleventy-img', widths, ['avif', 'webp'], {}),
    imgpipe: () => coldBuild(folder, { widths }),
  });
  print(
    'Cold build, against eleventy-img',
    `${ratio(eleventy.seconds / imgpipe.seconds)} as fast`,
    `${seconds(imgpipe)}, ${memory(imgpipe)} against ${seconds(eleventy)}, ${memory(eleventy)}`,
  );
  print(
    'Cold build, CPU time against bare sharp',
    ratio(imgpipe.cpu / bare.cpu),
    `${imgpipe.cpu.toFixed(1)} s against ${bare.cpu.toFixed(1)} s`,
  );
}

/** `other` lies on the far side of the peer's quality, so that the peer's score falls between two measured points. */
async function bytes({ folder, photos, print }, format, { peers, other }) {
  addPhotos(folder, photos);
  // By default eleventy-img leaves an upside-down photo upside down in WebP, which cannot be scored.
  await peer(folder, 'eleventy-img', widths, [format], { fixOrientation: true });
  const configs = { ours: {}, other: { quality: other }, max: { quality: peers, effort: 'max' } };
  const results = { theirs: await assess(folder, 'peer', format, photos) };
  for (const [output, config] of Object.entries(configs)) {
    await coldBuild(folder, { widths, formats: [format], output, ...config });
    results[output] = await assess(folder, output, format, photos);
  }
  const { theirs, ours, max } = results;
  const slope = Object.fromEntries(
    METRICS.map((metric) => [
      metric,
      Math.log(ours.bytes / results.other.bytes) / Math.log(ours[metric] / results.other[metric]),
    ]),
  );
  print(
    `${format} bytes at equal quality`,
    atEqualQuality(ours, theirs, slope),
    `${ours.files} files of ${ours.bytes} B at ${formatScores(ours)} against ${theirs.files} of ${theirs.bytes} B at ${formatScores(theirs)}`,
  );
  print(`The same with effort 'max'`, atEqualQuality(max, theirs, slope), '');
}

export const avif = (context) => bytes(context, 'avif', { peers: 50, other: 48 });
export const webp = (context) => bytes(context, 'webp', { peers: 80, other: 82 });

export async function same({ folder, photos, runs, print }) {
  addPhotos(folder, photos);
  const { eleventy, imgpipe } = await race(runs, {
    eleventy: () =>
      peer(folder, 'eleventy-img', widths, ['webp', 'jpeg'], {
        sharpWebpOptions: { quality: 77 },
        sharpJpegOptions: JPEG,
      }),
    imgpipe: () => coldBuild(folder, { widths, formats: ['webp', 'jpeg'] }),
  });
  print(
    'WebP and JPEG with identical settings',
    `${ratio(eleventy.seconds / imgpipe.seconds)} as fast`,
    `${seconds(imgpipe)} against ${seconds(eleventy)}`,
  );
}

export async function levels({ folder, photos, print }) {
  addPhotos(folder, photos);
  for (const quality of ['low', 'mid', 'high', 'max']) {
    await coldBuild(folder, { widths: [1200], formats: ['avif', 'webp'], quality });
    const scores = [];
    for (const extension of ['avif', 'webp', 'jpg'])
      scores.push(`${extension} ${formatScores(await assess(folder, 'dist/img', extension, photos))}`);
    print(`Scores of '${quality}'`, scores.join(', '), '');
  }
}
