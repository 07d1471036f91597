// Asks the system's ExifTool what files give away, as a check that shares no code with imgpipe.
import { spawnSync } from 'node:child_process';
import { test } from 'vitest';

export const hasExiftool = spawnSync('exiftool', ['-ver']).status === 0;

if (!hasExiftool && process.env.IMGPIPE_REQUIRE_EXIFTOOL) throw new Error('No exiftool on PATH.');
if (!hasExiftool) process.stderr.write('Skipping the tests that ask ExifTool: no exiftool on PATH.\n');

export const exiftoolTest = test.skipIf(!hasExiftool);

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
