// Detects a file's format from its first bytes.
import type { SourceFormat } from '../../base/formats.js';
import { fixFor, type UnsupportedName } from '../../base/unsupported-formats.js';
import { brandsOf } from './containers/boxes.js';
import { holdsSensorData } from './containers/raw.js';
import { findRoot, markupOf } from './containers/svg.js';
import { readTiff, TAG } from './containers/tiff.js';
import { ImageError, truncated, unsupported } from './error.js';

const SIGNATURES: [SourceFormat, ...string[]][] = [
  ['jpeg', '\xff\xd8\xff'],
  ['png', '\x89PNG\r\n\x1a\n'],
  ['gif', 'GIF87a', 'GIF89a'],
  ['raw', 'FUJIFILM', 'IIRO', 'IIRS', 'MMOR', 'IIU\0', '\0MRM', 'FOVb', 'II\x1a\0\0\0HEAPCCDR'],
  ['tiff', 'II*\0', 'MM\0*', 'II+\0', 'MM\0+'],
  ['ico', '\0\0\x01\0'],
];
const UNSUPPORTED_SIGNATURES: [UnsupportedName, ...string[]][] = [
  ['JPEG XL', '\xff\x0a', '\0\0\0\x0cJXL '],
  ['JPEG 2000', '\xff\x4f\xff\x51', '\0\0\0\x0cjP  '],
  ['JPEG XR', 'II\xbc'],
  ['Photoshop', '8BPS'],
  ['GIMP', 'gimp xcf'],
  ['OpenEXR', 'v/1\x01'],
  ['Radiance', '#?RADIANCE', '#?RGBE'],
  ['DDS', 'DDS |'],
  ['QOI', 'qoif'],
  ['Netpbm', 'P4\n', 'P5\n', 'P6\n', 'P7\n'],
  ['ICNS', 'icns'],
  ['PostScript', '%!PS', '\xc5\xd0\xd3\xc6'],
];
const BMP_HEADER_SIZES = [12, 16, 40, 52, 56, 64, 108, 124];

function isRawTiff(bytes: Buffer, extensionFormat: SourceFormat | undefined): boolean {
  const directories = readTiff(bytes);
  if (bytes.toString('latin1', 8, 11) === 'CR\x02' || directories.some(holdsSensorData)) return true;
  const [first] = directories;
  // Some makers keep the sensor data in private tags, so only the extension tells their files from a camera's TIFF.
  return Boolean(first?.has(TAG.dngVersion)) || (extensionFormat === 'raw' && (!first || first.has(TAG.make)));
}

function formatOfBrands(brands: string[]): SourceFormat | undefined {
  if (brands.includes('crx ')) return 'raw';
  if (brands.includes('avif') || brands.includes('avis')) return 'avif';
  return brands.some((brand) => /^(he[iv][cxms]|mif1|msf1)$/.test(brand)) ? 'heic' : undefined;
}

/** Returns the format that the bytes have, if any. The extension only decides between RAW and TIFF. */
export function recognise(bytes: Buffer, extensionFormat?: SourceFormat): SourceFormat | undefined {
  const head = bytes.toString('latin1', 0, 32);
  if (head.startsWith('ftyp', 4)) return formatOfBrands(brandsOf(bytes));
  const [format] = SIGNATURES.find(([, ...starts]) => starts.some((start) => head.startsWith(start))) ?? [];
  if (format) return format === 'tiff' && isRawTiff(bytes, extensionFormat) ? 'raw' : format;
  if (head.startsWith('RIFF') && head.startsWith('WEBP', 8)) return 'webp';
  if (head.startsWith('BM') && BMP_HEADER_SIZES.includes(bytes[14] ?? 0)) return 'bmp';
  // An SVG may start with a byte-order mark and white space.
  const markup = markupOf(bytes.subarray(0, 1 << 16)).replace(/^[\xef\xbb\xbf\xfe\xff\s]+/, '');
  const root = markup.startsWith('<') ? findRoot(markup) : undefined;
  return root !== undefined && /^<(\w+:)?svg[\s>/]/.test(markup.slice(root, root + 40)) ? 'svg' : undefined;
}

/** Works like `recognise`, but throws an error that says what the file is if it is not an image. */
export function sniff(bytes: Buffer, extensionFormat: SourceFormat): SourceFormat {
  const format = recognise(bytes, extensionFormat);
  if (format) return format;
  if (bytes.length === 0) throw new ImageError('empty-file', 'is empty. Copy or download it again.');
  const head = bytes.toString('latin1', 0, 512);
  if (head.startsWith('version https://git-lfs')) {
    throw new ImageError('lfs-pointer', 'is a Git LFS pointer, not an image. Run `git lfs pull`.');
  }
  if (/<(!doctype html|html|head|body)\b/i.test(head)) {
    throw new ImageError(
      'not-an-image',
      'is an HTML page, not an image, probably from a failed download. Download it again.',
    );
  }
  const [known] = UNSUPPORTED_SIGNATURES.find(([, ...starts]) => starts.some((start) => head.startsWith(start))) ?? [];
  const other = extensionFormat === 'svg' && head.startsWith('\x1f\x8b') ? 'compressed SVG' : known;
  if (other) throw unsupported(`in the ${other} format`, fixFor(other));
  if (SIGNATURES.some(([, ...starts]) => starts.some((start) => start.startsWith(head)))) throw truncated();
  // LibRaw knows some cameras' headerless files by their size alone.
  if (extensionFormat === 'raw' && bytes.length > 100_000) return 'raw';
  throw new ImageError('not-an-image', 'is not an image in a format that imgpipe reads. Export it as JPEG or PNG.');
}
