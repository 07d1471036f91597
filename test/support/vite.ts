// Builds small projects with Vite and the plugin, in this process.
import imgpipe from '../../src/integrations/vite.js';
import { exif, withExif } from './containers.js';
import { CONFIG, WIDE } from './site.js';

export const GEOTAGGED = withExif(WIDE, exif());

export const inline = (project, config = {}) => ({
  root: project.root,
  configFile: false,
  logLevel: 'silent',
  plugins: [imgpipe(CONFIG)],
  ...config,
});

/** Returns a logger for Vite that keeps each message in `lines`. */
export function recordingLogger() {
  const lines = [];
  const add = (line) => void lines.push(line);
  return { lines, info: add, warn: add, warnOnce: add, error: add, clearScreen() {}, hasErrorLogged: () => false };
}

/** Joins the text of the files below a folder whose names end in `extension`. */
export const textOfAll = (project, folder, extension) =>
  project
    .list(folder)
    .filter((name) => name.endsWith(extension))
    .map((name) => project.text(`${folder}/${name}`))
    .join('\n');

/** This config counts in `evaluations.txt` how often it is evaluated, and how often its `transform` is tried out. */
export const COUNTING_CONFIG = `import { appendFileSync } from 'node:fs';
  const note = (word) => appendFileSync(new URL('evaluations.txt', import.meta.url), word + ' ');
  note('config');
  const transform = (image, { width }) => { if (width === 2400) note('trial'); return image; };
  export default { ...${JSON.stringify(CONFIG)}, rules: [{ match: 'none.jpg', transform }] };`;
