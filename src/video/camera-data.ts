// Detects a camera's serial number or thumbnail in an MP4 or MOV file, with no need for ffmpeg.
import { hasCameraData } from '../image/metadata/camera-data.js';
import { containerOf, readTopBox, topBoxes, withOpenFile } from './container.js';

/** A GoPro writes its serial number as CASN, with the type c. Sony's cameras write theirs in XML. */
const SERIAL_NUMBER = /CASNc|<Device [^>]{0,200}serialNo="/;

/** It throws if the file cannot be read, and is false for any other kind of file. */
export function videoHasCameraData(path: string): boolean {
  return withOpenFile(path, (file) => {
    if (containerOf(file) !== 'mov') return false;
    for (const box of topBoxes(file)) {
      if (!/^(moov|meta|udta|uuid)$/.test(box.type)) continue;
      const bytes = readTopBox(file, box);
      // Other makers embed EXIF or XMP, as in a photo.
      if (SERIAL_NUMBER.test(bytes.toString('latin1')) || hasCameraData(bytes)) return true;
    }
    return false;
  });
}
