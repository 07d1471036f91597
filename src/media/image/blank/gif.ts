// Blanks a GIF's comments and application data, which are cut into blocks of at most 255 bytes.
import { COMMENT, EXTENSION, IMAGE, paletteLength, readSubBlocks } from '../containers/gif.js';
import type { Blanker } from './blanker.js';
import { blankMetadata, secretNamedIn } from './metadata.js';

export function blankGifExtensions(bytes: Buffer, blanker: Blanker): void {
  let at = 13 + paletteLength(bytes.readUInt8(10));
  while (bytes[at] === EXTENSION || bytes[at] === IMAGE) {
    const start = at;
    const isImage = bytes[start] === IMAGE;
    const { blocks, end } = readSubBlocks(
      bytes,
      start + (isImage ? 11 + paletteLength(bytes.readUInt8(start + 9)) : 2),
    );
    at = end;
    // XMP alone is stored in one piece, where the search of the whole file finds it.
    if (isImage || blocks[0]?.includes('XMP Data')) continue;
    blanker.spend(1024);
    blanker.joined(blocks, (data) => {
      blankMetadata(data, blanker);
      const secret = bytes[start + 1] === COMMENT && secretNamedIn(data);
      if (secret) blanker.erase(data, secret, 0x20);
    });
  }
}
