// This is the baseline for a rewrite. It reads each page and parses it with source locations.
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'parse5';

for (const name of readdirSync('dist').filter((file) => file.endsWith('.html')))
  parse(readFileSync(`dist/${name}`, 'utf8'), { sourceCodeLocationInfo: true });
