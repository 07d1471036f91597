// Runs eleventy-img as its docs do, with every image started at once.
// The arguments are the widths, the formats and the encoders' options, as JSON.
import { readdirSync } from 'node:fs';
import Image from '@11ty/eleventy-img';

const [widths, formats, options] = process.argv.slice(2).map((text) => JSON.parse(text));
const filenameFormat = (_id, source, width, format) => `${/([^/]+)\.\w+$/.exec(source)[1]}-${width}w.${format}`;
await Promise.all(
  readdirSync('src/img').map((name) =>
    Image(`src/img/${name}`, { widths, formats, outputDir: 'peer', filenameFormat, ...options }),
  ),
);
