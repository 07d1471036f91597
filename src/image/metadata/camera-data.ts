// Detects the private things other than a location that cameras and editors leave in a file.
import { type Directory, readTiff, TAG } from '../containers/tiff.js';

const THUMBNAIL = 0x0201;
/** The lowest bit of this tag marks a smaller copy of the picture. */
const SUBFILE_TYPE = 0x00fe;
/** These are the body's and the lens's serial numbers, and the maker note, which often holds them too. */
const SERIAL_TAGS = [0xa431, 0xa435, 0x927c];
/** XMP names a serial number, a thumbnail, an embedded video or a local path with one of these. */
const XMP_NAMES = ['SerialNumber', 'xmpGImg:image', 'MotionPhoto', 'MicroVideo', 'stRef:filePath'];
const PHOTOSHOP_THUMBNAIL = '8BIM\x04\x0c';

function isPrivate(directory: Directory): boolean {
  const exif = directory.child(TAG.exif);
  const [subfileType = 0] = directory.numbers(SUBFILE_TYPE);
  return directory.has(THUMBNAIL) || subfileType % 2 === 1 || SERIAL_TAGS.some((tag) => exif?.has(tag));
}

/** Tells whether a file's metadata holds a serial number, a thumbnail or a local path, or announces an embedded video. */
export function hasCameraData(bytes: Buffer): boolean {
  const exifStarts = ['II*\0', 'MM\0*'].map((header) => bytes.indexOf(header)).filter((at) => at >= 0);
  return (
    exifStarts.some((at) => readTiff(bytes.subarray(at)).some(isPrivate)) ||
    [...XMP_NAMES, PHOTOSHOP_THUMBNAIL].some((name) => bytes.includes(name))
  );
}
