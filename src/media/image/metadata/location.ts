import { blankedCopy } from '../blank/image.js';

/** Tells whether an image says where it was taken. */
export const hasLocation = (bytes: Buffer): boolean => blankedCopy(bytes).blanker.found.has('location');
