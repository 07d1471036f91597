// Plans how to take the location and serial numbers out of one of the site's own files.
import { readFile, writeFile } from 'node:fs/promises';
import { formatOfName } from '../formats.js';
import { Blanker, CannotBlank } from '../image/blank/blanker.js';
import { blankImage } from '../image/blank/image.js';
import { recognise } from '../image/sniff.js';
import { withOpenFile } from '../video/container.js';

export type Blanking =
  | { status: 'clean' }
  | { status: 'private'; writeTo(target: string): Promise<void> }
  | { status: 'stuck'; cause: string };

export async function planBlanking(file: string): Promise<Blanking> {
  if (!withOpenFile(file, ({ read }) => recognise(read(0, 65_536)))) return { status: 'clean' };
  const bytes = await readFile(file);
  const blanker = new Blanker(bytes.length);
  try {
    const blanked = blankImage(bytes, blanker, formatOfName(file));
    if (blanker.found.size === 0) return { status: 'clean' };
    return { status: 'private', writeTo: (target) => writeFile(target, blanked) };
  } catch (error) {
    if (error instanceof CannotBlank) return { status: 'stuck', cause: error.message };
    throw error;
  }
}
