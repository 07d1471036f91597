// Runs eleventy-img on remote URLs, with every image started at once. The arguments are JSON: the URLs and the options.
import Image from '@11ty/eleventy-img';

const [urls, options] = process.argv.slice(2).map((text) => JSON.parse(text));
await Promise.all(urls.map((url) => Image(url, { outputDir: 'peer', ...options })));
