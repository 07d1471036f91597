// The floor for a rewrite: read each page and parse it with source locations.
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'parse5';

for (const name of readdirSync('dist').filter((file) => file.endsWith('.html')))
  parse(readFileSync(`dist/${name}`, 'utf8'), { sourceCodeLocationInfo: true });
