// Decides whether one of the site's own files holds a location or a serial number, and writes it without them.
import { createReadStream, createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { constants, gunzipSync } from 'node:zlib';
import { formatByteSize } from '../../base/byte-size.js';
import { formatOfName, hasImageExtension } from '../../base/formats.js';
import { unsupportedFormatOf } from '../../base/unsupported-formats.js';
import { type Blanker, search, untilDamage } from '../../media/image/blank/blanker.js';
import { blankImage, isGzip } from '../../media/image/blank/image.js';
import { markupOf } from '../../media/image/containers/svg.js';
import { recognise } from '../../media/image/sniff.js';
import { clipBlankerOf } from '../../media/video/blank/clip.js';
import { withOpenFile } from '../../media/video/container.js';
import { searchClip } from '../../media/video/location.js';

export type Blanking =
  /** The file is no image or clip, or holds nothing private. */
  | { status: 'clean' }
  /** `writeTo` writes the cleaned file at `target`, and never touches the file itself. */
  | { status: 'private'; writeTo(target: string): Promise<void> }
  /** The file cannot be cleaned. `cause` is a clause that says why. */
  | { status: 'stuck'; cause: string };

/** An SVG's root element may come after this many bytes of comments. */
const HEAD_BYTES = 65_536;
const PACKED_HEAD_BYTES = 4096;
/** An image is searched as one string, and Node's strings cannot be much longer. */
const MAX_IMAGE_BYTES = 500_000_000;
/** The first bytes of Photoshop's files, JPEG XL, JPEG 2000 and an XMP sidecar. */
const OTHER_IMAGE =
  /^(?:8BPS|\0\0\0\f(?:JXL |jP {2})|(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?<(?:\?xpacket|x:x[am]pmeta))/;

function isImage(head: Buffer): boolean {
  let start = head;
  if (isGzip(head))
    untilDamage(
      () => (start = gunzipSync(head.subarray(0, PACKED_HEAD_BYTES), { finishFlush: constants.Z_SYNC_FLUSH })),
    );
  return recognise(start) !== undefined || OTHER_IMAGE.test(markupOf(start.subarray(0, 1024)));
}

const isNamedAsImage = (name: string): boolean =>
  hasImageExtension(name) || unsupportedFormatOf(name) !== undefined || /\.xmp$/i.test(name);

interface Examined {
  blanker: Blanker;
  writeTo(target: string): Promise<void>;
}

function examineClip(file: string): Examined {
  const writeTo = async (target: string): Promise<void> => {
    // `copyFile` would make the copy of a read-only file read-only too.
    await pipeline(createReadStream(file), createWriteStream(target));
    searchClip(target, 'r+');
  };
  return { blanker: searchClip(file), writeTo };
}

function examine(file: string): Examined | undefined {
  return withOpenFile(file, (open) => {
    if (!isImage(open.read(0, HEAD_BYTES))) {
      if (clipBlankerOf(open)) return examineClip(file);
      if (!isNamedAsImage(path.basename(file))) return undefined;
    }
    let bytes: Buffer = Buffer.alloc(0);
    const blanker = search(open.size, (blanker) => {
      if (open.size > MAX_IMAGE_BYTES)
        blanker.obstacle = `is over ${formatByteSize(MAX_IMAGE_BYTES)}, which is too large to be searched for a location`;
      else bytes = blankImage(open.read(0, open.size), blanker, formatOfName(file));
    });
    return { blanker, writeTo: (target) => writeFile(target, bytes) };
  });
}

/** Throws if the file cannot be read. */
export async function planBlanking(file: string): Promise<Blanking> {
  const examined = examine(file);
  if (examined?.blanker.obstacle) return { status: 'stuck', cause: `it ${examined.blanker.obstacle}` };
  return examined?.blanker.found.size ? { status: 'private', writeTo: examined.writeTo } : { status: 'clean' };
}

/** Says what is private in a file, in words that follow its name, or nothing if `planBlanking` would find it clean. */
export function describePrivateData(file: string): string | undefined {
  const blanker = examine(file)?.blanker;
  if (blanker?.found.has('location')) return 'tells where it was taken';
  return blanker?.found.size ? "holds a camera's serial number or a maker's note" : blanker?.obstacle;
}
