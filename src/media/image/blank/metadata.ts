import type { Blanker, Secret } from './blanker.js';
import { blankExif } from './exif.js';
import { blankEmbeddedIptc } from './iptc.js';
import { blankXmp } from './xmp.js';

/** Blanks all EXIF, IPTC and XMP that lies in `bytes` in one piece and uncompressed, whatever the container. */
export function blankMetadata(bytes: Buffer, blanker: Blanker): void {
  blanker.spend(bytes.length);
  blankExif(bytes, blanker);
  blankEmbeddedIptc(bytes, blanker);
  blankXmp(bytes, blanker, (picture) => blankMetadata(picture, blanker));
}

/** Tells what a block in some other format holds, going by the names in it. Content credentials are such a block. */
export function secretNamedIn(block: Buffer): Secret | undefined {
  const text = block.toString('latin1');
  if (/(?:GPS ?)?L(?:at|ong)itude\W{1,8}\d|GPSLatitude|GPS[59][l?]/i.test(text)) return 'location';
  // A GoPro calls its serial number CASN, and a FLIR camera always writes one.
  return /Serial ?(?:Number|No\b|#)|CASNc|^FLIR\0/i.test(text) ? 'serial-number' : undefined;
}
