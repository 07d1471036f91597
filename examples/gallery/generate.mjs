// Builds the images, writes a page from their manifest, and has imgpipe rewrite it.
import { cpSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, rewrite } from 'imgpipe';
import { paint } from '../site/paint.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const text = (value = '') => value.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const urlOf = (path) => `img/${path.split('/').map(encodeURIComponent).join('/')}`;
const options = {
  cwd: here('.'),
  onEvent: ({ level, file, message }) => ['error', 'warn'].includes(level) && console.error(file, message),
};

function figure([path, { alt, caption, exif, variants }]) {
  const srcset = variants
    .filter(({ format }) => format === 'avif')
    .map((variant) => `${urlOf(variant.path)} ${variant.width}w`);
  return `<figure>
  <a href="${urlOf(path)}" data-large="${srcset.join(', ')}"><img src="${urlOf(path)}" alt="${text(alt)}" data-imgpipe-preset="tile"></a>
  <figcaption>${text(caption)} <small>${text([exif.date?.slice(0, 10), exif.camera].filter(Boolean).join(' · '))}</small></figcaption>
</figure>`;
}

await paint(here('src/img'));
const { manifest } = await build(options);
cpSync(here('src/public'), here('dist'), { recursive: true });
writeFileSync(
  here('dist/index.html'),
  `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Ridges</title>
<link rel="stylesheet" href="gallery.css">
<h1>Ridges</h1>
<main>${Object.entries(manifest.images).map(figure).join('\n')}</main>
<dialog aria-label="Photo">
  <img alt="" sizes="100vw" data-imgpipe="off">
  <p aria-live="polite"></p>
  <nav><button data-step="-1" aria-label="Previous">←</button><button data-step="1" aria-label="Next">→</button><button data-step="0" aria-label="Close">×</button></nav>
</dialog>
<script src="lightbox.js"></script>
`,
);
process.exitCode = (await rewrite(options)).ok ? 0 : 1;
console.log(`Open ${new URL('dist/index.html', import.meta.url)}`);
