import { type Blanker, search } from '../image/blank/blanker.js';
import { clipBlankerOf } from './blank/clip.js';
import { withOpenFile } from './container.js';

/** Searches a clip, or blanks it if `flags` allows writing. Nothing is found in any other kind of file. */
export function searchClip(path: string, flags?: 'r+'): Blanker {
  return withOpenFile(path, (file) => search(file.size, (blanker) => clipBlankerOf(file)?.(file, blanker)), flags);
}

/** Tells whether a video says where it was shot. It throws if the file cannot be read. */
export const videoHasLocation = (path: string): boolean => searchClip(path).found.has('location');
