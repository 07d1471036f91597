import { searchClip } from './location.js';

/** Tells whether a video holds a serial number, or may. It throws if the file cannot be read. */
export function videoHasCameraData(path: string): boolean {
  const { found, obstacle } = searchClip(path);
  return found.has('serial-number') || obstacle !== undefined;
}
