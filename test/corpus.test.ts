// Runs on a folder of real files named by IMGPIPE_CORPUS; CONTRIBUTING.md describes it.
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import exifr from 'exifr';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { formatOfName } from '../src/formats.js';
import { hasLocation } from '../src/image/metadata/location.js';
import { browserTest, visit } from './support/browser.js';
import { meanDifference } from './support/pictures.js';
import { openProject } from './support/project.js';

const CORPUS = process.env.IMGPIPE_CORPUS && path.resolve(process.env.IMGPIPE_CORPUS);
if (!CORPUS) process.stderr.write('Skipping the corpus tests: IMGPIPE_CORPUS is not set.\n');

const EXPECTED = {
  'formats/jpeg/motion-photo-pixel-shortened.jpg': 'corrupt-image',
  'raw/complete/gopro-hero7.gpr': 'raw-unsupported',
  'raw/complete/nikon-z9-jxl-overexposed.dng': 'raw-preview',
  // Its preview is whole, and covers the widths asked for here.
  'raw/truncated/canon-r6-cut.cr3': 'converted',
  'raw/truncated/pentax-k3ii.pef': 'raw-preview',
};

describe.skipIf(!CORPUS)('real files', () => {
  const project = CORPUS && openProject({ 'src/.keep': '' }, { widths: [400, 800], formats: ['webp'] });
  const sources = CORPUS
    ? readdirSync(CORPUS, { recursive: true })
        .map((name) => name.replaceAll(path.sep, '/'))
        .filter(formatOfName)
    : [];
  const state = {};
  const mirrorOf = (source) => Object.entries(state.manifest.images).find(([, image]) => image.source === source);

  beforeAll(async () => {
    symlinkSync(CORPUS, project.at('src/img'), 'junction');
    Object.assign(state, await project.build());
  }, 600_000);
  afterAll(() => project.dispose());

  test('each converts, or is refused with its true cause', () => {
    const outcome = (source) =>
      state.diagnostics.find(({ file, level }) => level !== 'info' && file === project.at(`src/img/${source}`))?.code ??
      (mirrorOf(source) && 'converted');
    const expected = (source) => EXPECTED[source] ?? (source.startsWith('raw/truncated/') ? 'truncated' : 'converted');
    expect(sources.length).toBeGreaterThan(0);
    const bySource = (valueFor) => Object.fromEntries(sources.map((source) => [source, valueFor(source)]));
    expect(bySource(outcome)).toEqual(bySource(expected));
  });

  test('no output has metadata, though many sources have a location', async () => {
    expect(sources.filter((source) => hasLocation(readFileSync(path.join(CORPUS, source)))).length).toBeGreaterThan(5);
    for (const name of project.list().filter((file) => /\.(jpg|png|webp|gif)$/i.test(file))) {
      const bytes = project.read(`dist/img/${name}`);
      const { exif, xmp, iptc } = await sharp(bytes).metadata();
      const gps = await exifr.gps(bytes).catch(() => undefined);
      expect({ exif, xmp, iptc, gps }, `metadata in ${name}`).toEqual({});
    }
  });

  test('HEIC and RAW files come out upright', () => {
    const isPortrait = (source) => mirrorOf(source)[1].height > mirrorOf(source)[1].width;
    const converted = sources.filter((source) => /^(heic|raw\/complete)/.test(source) && mirrorOf(source));
    expect(converted.filter(isPortrait)).toEqual(converted.filter((source) => /rot/.test(source)));
  });

  browserTest(
    'each mirror shows the colours and the orientation that Chromium shows for its source',
    { timeout: 300_000 },
    async () => {
      // Chromium's CMYK differs from that of Little CMS, with a press profile or without, and it has its own HDR tone curve.
      const comparable = sources.filter(
        (source) =>
          /\.(jpg|png|webp|avif|gif)$/.test(source) && !/no-profile|swop|hdr|animated/.test(source) && mirrorOf(source),
      );
      project.write({ 'index.html': '<!doctype html>' });
      const { page } = await visit(project.root, 'index.html');
      const off = [];
      for (const source of comparable) {
        const shown = await page.evaluate(
          (urls) =>
            Promise.all(
              urls.map(async (url) => {
                const image = Object.assign(new Image(), { src: url });
                await image.decode();
                const context = Object.assign(new OffscreenCanvas(384, 384).getContext('2d'), {
                  fillStyle: '#888',
                  imageSmoothingQuality: 'high',
                });
                context.fillRect(0, 0, 384, 384);
                context.drawImage(image, 0, 0, 384, 384);
                // The means of 48-pixel squares are compared, because scaling alone leaves aliasing that differs with the size.
                const means = Array(8 * 8 * 4).fill(0);
                for (const [at, value] of context.getImageData(0, 0, 384, 384).data.entries()) {
                  means[(Math.floor(at / 4 / 384 / 48) * 8 + Math.floor(((at / 4) % 384) / 48)) * 4 + (at % 4)] +=
                    value / 48 ** 2;
                }
                return means;
              }),
            ),
          [`src/img/${source}`, `dist/img/${mirrorOf(source)[0]}`],
        );
        if (meanDifference(...shown) > 2) off.push([source, meanDifference(...shown)]);
      }
      expect(comparable.length, 'files compared').toBeGreaterThan(100);
      expect(off, 'files that look different, with their mean difference').toEqual([]);
    },
  );
});
