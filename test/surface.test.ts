// Pins the public names that users' code may rely on. Add to these lists, but never remove or change an entry.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { createProgram } from '../src/cli/program.js';
import { CONFIG_KEYS } from '../src/config/schema.js';
import { createProject, ROOT } from './support/project.js';
import { CONFIG, html, WIDE } from './support/site.js';
import { declaredCodes, declaredEvents } from './support/source.js';

const words = (text) => text.trim().split(/\s+/).sort();
const { exports } = JSON.parse(readFileSync(path.join(ROOT, 'package.json'), 'utf8'));

/** Node loads the module as it does for a user. Vitest would first transform all of lib/, which is slow. */
function exportsOf(file) {
  const script = `console.log(Object.keys(await import('${file}')).join(' '))`;
  return words(execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, encoding: 'utf8' }));
}

test('the entry points export these names and no others', () => {
  const modules = Object.entries(exports).filter(([, target]) => target.default);
  const found = {};
  for (const [name, target] of modules) found[name] = exportsOf(target.default);
  expect(found).toEqual({
    '.': words('ImgpipeError build check clean defineConfig publish rewrite watch'),
    './markup': words('getImage getVideo imageUrl renderImage renderVideo'),
    './react': ['Image'],
    './next': ['default'],
    './next-config': ['withImgpipe'],
    './server': ['createHandler'],
    './vite': ['default', 'imgpipe'],
    './astro': ['default', 'imgpipe'],
    './eleventy': ['default', 'imgpipe', 'module.exports'],
  });
  expect(Object.keys(exports).filter((name) => !(name in found))).toEqual([
    './client',
    './schemas/config.json',
    './schemas/sidecar.json',
    './package.json',
  ]);
});

test('imgpipe/markup, imgpipe/react and imgpipe/next bundle for a browser with nothing but React', async () => {
  for (const [name, expected] of [
    ['./markup', []],
    ['./react', ['react']],
    ['./next', []],
  ]) {
    const external = new Set();
    const isExternal = (id) => {
      if (id.startsWith('.') || path.isAbsolute(id)) return false;
      external.add(id);
      return true;
    };
    const lib = { entry: path.join(ROOT, exports[name].default), formats: ['es'] };
    await build({
      configFile: false,
      logLevel: 'silent',
      build: { write: false, lib, rollupOptions: { external: isExternal } },
    });
    expect([...external]).toEqual(expected);
  }
});

test('the commands have these flags', () => {
  const common = '--config --source --output --site --cache-dir --json --quiet --verbose';
  const commands = createProgram(() => {}).commands.map((command) => [
    command.name(),
    command.options.map(({ long }) => long).sort(),
  ]);
  expect(Object.fromEntries(commands)).toEqual({
    build: words(`${common} --dry-run --force --shard`),
    watch: words(`${common} --force --poll`),
    rewrite: words(`${common} --out --base --dry-run --force --measure --offline`),
    check: words(`${common} --base --force --report --strict --offline`),
    publish: words(`${common} --to --endpoint --delete --dry-run --force --allow-location`),
    serve: words(`${common} --base --host --max-age --port`),
    init: words(`${common} --base --dry-run`),
    clean: words(`${common} --out --cache --dry-run`),
  });
});

test('the config has these keys', () => {
  expect(CONFIG_KEYS.toSorted()).toEqual(
    words(`
      source output outputUrl site out keepLocation base cacheDir ignore assetPrefix variants remote remote.allow remote.minAge remote.maxAge remote.timeout cdn cdn.provider cdn.url cdn.project preset presets rules
      widths mirror formats quality dense effort metadata raw lossless aspectRatio fit position crop background kernel
      densities upscale sizes layout placeholder sources exif filename transform dither gamut hdr
      html html.picture html.lazy html.backgrounds html.styles html.stylesheets html.guard html.hydrated html.preload
      html.exclude html.pages html.measure html.measure.allow html.measure.timeout
      publish publish.to publish.endpoint publish.region publish.cacheControl publish.keep
      remoteCache remoteCache.to remoteCache.endpoint remoteCache.region
      video video.width video.formats video.poster video.audio video.ffmpeg limits.videoSize limits.videoLength
      limits limits.pixels limits.fileSize limits.cacheSize budgets budgets.image budgets.page`),
  );
});

test('diagnostics and events have these names', () => {
  expect(declaredEvents().sort()).toEqual(
    words(
      'diagnostic mirror image video encoding removed page cleaned planned published progress config ready idle listening',
    ),
  );
  expect(declaredCodes().sort()).toEqual(
    words(`
      config-invalid config-unreadable folders-overlap source-missing no-pages manifest-newer empty-file lfs-pointer
      not-an-image truncated corrupt-image wrong-extension too-large raw-unsupported raw-preview
      unsupported-format internal-error hdr-dropped same-shot
      decoder-crashed location-published source-published not-published superseded name-clash url-changed link-loop
      option-invalid transform-failed in-the-way not-restored read-failed write-failed polling missing-image image-over-budget
      page-over-budget missing-alt missing-dimensions lazy-hero oversized-image wrong-descriptor outside-site
      site-found unknown-tool
      heavy-page stale-markup link-skipped stale-compressed site-address
      size-ambiguous
      not-a-video corrupt-video live-photo ffmpeg-missing ffmpeg-failed video-held-back transparency-lost missing-video
      cdn-setup cdn-failed cdn-name not-weighed
      empty-site bucket-credentials bucket-missing bucket-region bucket-denied bucket-failed clock-skewed
      record-newer record-damaged publish-overlap remote-cache remote-cache-failed
      listen-failed
      not-mirrored stylesheet-unreadable stylesheet-kept page-too-large marker-newer guard-blocked remote-failed remote-private browser-missing not-measured host-blocked
      safer-markup markup-choice`),
  );
});

test('a run gives these fields, and writes these names with a manifest of version 1', async () => {
  const project = createProject(
    { 'src/img/trip/a.jpg': WIDE, 'dist/b.jpg': WIDE, 'dist/index.html': html('<img src="b.jpg" alt="" width="100">') },
    CONFIG,
  );
  const fields = (result) => Object.keys(result).sort();
  const run = 'ok diagnostics milliseconds';
  const images = 'images encoded cached failed filesWritten filesRemoved bytesBefore bytesAfter';
  expect(fields(await project.build())).toEqual(words(`${run} ${images} manifest`));
  expect(fields(await project.rewrite())).toEqual(
    words(`${run} mirrored adopted pages measured filesChanged filesCleaned tags responsive heldBack`),
  );
  expect(fields(await project.check())).toEqual(words(`${run} pages images weights`));

  const { version, images: listed } = project.manifest();
  const { variants, ...entry } = listed['trip/a.jpg'];
  expect(version, 'manifest version').toBe(1);
  expect(entry).toEqual({ source: 'trip/a.jpg', width: 900, height: 600 });
  expect(fields(variants[0])).toEqual(words('path format width height bytes hash'));
  expect(project.list('dist')).toEqual(
    words(`
      b.jpg index.html img/imgpipe.json imgpipe/imgpipe-variants.json img/trip/a.jpg
      img/trip/a-300w.avif img/trip/a-600w.avif img/trip/a.avif img/trip/a-300w.webp img/trip/a-600w.webp img/trip/a.webp
      imgpipe/b-100w.avif imgpipe/b-200w.avif imgpipe/b-300w.avif imgpipe/b-100w.webp imgpipe/b-200w.webp imgpipe/b-300w.webp`),
  );
  expect(fields(await project.clean())).toEqual(words(`${run} filesRemoved filesRestored`));
});
