// Detects the private things other than a location that cameras and editors leave in a file.
import { type Directory, readTiff, TAG } from '../containers/tiff.js';

const THUMBNAIL = 0x0201;
/** These are the body's and the lens's serial numbers, and the maker note, which often holds them too. */
const SERIAL_TAGS = [0xa431, 0xa435, 0x927c];
/** XMP names a serial number, a thumbnail or an embedded video with one of these. */
const XMP_NAMES = ['SerialNumber', 'xmpGImg:image', 'MotionPhoto', 'MicroVideo'];

function isPrivate(directory: Directory): boolean {
  const exif = directory.child(TAG.exif);
  return directory.has(THUMBNAIL) || SERIAL_TAGS.some((tag) => exif?.has(tag));
}

/** Tells whether a file's metadata holds a serial number or a thumbnail, or announces an embedded video. */
export function hasCameraData(bytes: Buffer): boolean {
  const exifStarts = ['II*\0', 'MM\0*'].map((header) => bytes.indexOf(header)).filter((at) => at >= 0);
  return (
    exifStarts.some((at) => readTiff(bytes.subarray(at)).some(isPrivate)) ||
    XMP_NAMES.some((name) => bytes.includes(name))
  );
}
