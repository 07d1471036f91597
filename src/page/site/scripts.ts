// Gives the reader of scripts the files of a site.
import { readFileSync } from 'node:fs';
import { ScriptReader } from '../scripts/reader.js';
import type { SiteFiles } from './web-root.js';

export function scriptReaderFor(files: SiteFiles, base: string): ScriptReader {
  return new ScriptReader(base, (sitePath) => {
    try {
      const lookup = files.lookUp(sitePath);
      return lookup.status === 'found' ? readFileSync(files.fileOf(lookup.path), 'utf8') : '';
    } catch {
      // A script that cannot be read does not run for visitors either.
      return '';
    }
  });
}
