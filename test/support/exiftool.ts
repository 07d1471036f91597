// Asks the system's ExifTool what files give away, as a check that shares no code with imgpipe.
import { spawnSync } from 'node:child_process';
import { isAvailable, runs, tierTest } from './tiers.js';

export const hasExiftool = isAvailable('tool', 'exiftool', () => runs('exiftool', '-ver'));

export const exiftoolTest = tierTest('tool', hasExiftool);

const PRIVATE_TAG =
  /:(GPS(Dest)?(Latitude|Longitude|Coordinates|Position)|LocationInformation|\w*SerialNumber|City|Sub-location|Location)$/;

/** Returns the tags of each file, by group and name, with those of embedded files and of every sample. */
export function tagsOf(files) {
  const args = [...'-a -ee -u -G3:1 -m -n -json -q'.split(' '), ...files];
  return JSON.parse(spawnSync('exiftool', args, { encoding: 'utf8', maxBuffer: 2 ** 30 }).stdout);
}

/** Lists the names of the tags that hold a place or a serial number. An empty or zero value holds none. */
export const privateTagsIn = (tags) =>
  Object.keys(tags).filter((name) => PRIVATE_TAG.test(name) && /[^-+0.,/\s]/.test(tags[name]));
