// This is the baseline for a cold build. It decodes each source once and then encodes it, with one image on each core.
// The arguments are the widths and the encoders' options, as JSON.
import { mkdirSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import sharp from 'sharp';

const [widths, encoders] = process.argv.slice(2).map((text) => JSON.parse(text));
const queue = readdirSync('src/img').values();
sharp.cache(false);
mkdirSync('bare', { recursive: true });

async function convert(name) {
  const source = sharp(`src/img/${name}`);
  if (widths.length === 0) return source.webp().toFile(`bare/${name}.webp`);
  const { data, info } = await source
    .autoOrient()
    .resize({ width: widths.at(-1), withoutEnlargement: true })
    .raw()
    .toBuffer({ resolveWithObject: true });
  const raw = { width: info.width, height: info.height, channels: info.channels };
  for (const width of [...widths.filter((step) => step < raw.width), raw.width]) {
    const scaled = await sharp(data, { raw }).resize(width).raw().toBuffer({ resolveWithObject: true });
    for (const [format, options] of Object.entries(encoders)) {
      if (format === 'jpeg' && width < raw.width) continue;
      await sharp(scaled.data, { raw: { ...raw, width, height: scaled.info.height } })
        [format](options)
        .toFile(`bare/${name}-${width}.${format}`);
    }
  }
}

await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    for (const name of queue) await convert(name);
  }),
);
