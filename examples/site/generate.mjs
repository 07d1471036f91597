// Stands in for a site generator: it puts plain pages in dist/, and knows nothing about imgpipe.
import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { paint } from './paint.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

await paint(here('src/img'));
for (const name of ['index.html', 'gallery.html', 'gallery.js', 'style.css'])
  cpSync(here(`src/${name}`), here(`dist/${name}`));
