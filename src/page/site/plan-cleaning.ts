// Says which of a site's files may hold a location, and plans the cleaning of one, also in a precompressed form.
import { readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { type Diagnostic, systemCodeOf } from '../../base/diagnostic.js';
import { isTemporary, withTemporaryFolder } from '../../base/files/atomic.js';
import { CODECS, uncompressedName } from '../../base/files/compression.js';
import { hasImageExtension } from '../../base/formats.js';
import { nameOf } from '../../base/paths.js';
import { isClipName } from '../../base/video-formats.js';
import { type Blanking, planBlanking } from './blank-file.js';

/** Most of a site's files have one of these extensions, and need not be opened. */
const NEVER_MEDIA = /\.(x?html?|css|[cm]?js|map|json|xml|txt|md|woff2?)$/i;
const MAX_DECOMPRESSED_BYTES = 500_000_000;

/** Whether a file is worth searching. An odd name proves nothing: ExifTool leaves `a.jpg_original` when it strips `a.jpg`. */
export function mayNeedCleaning(sitePath: string): boolean {
  const inner = uncompressedName(sitePath);
  if (inner) return hasImageExtension(inner) || isClipName(inner);
  return !NEVER_MEDIA.test(sitePath) && !isTemporary(nameOf(sitePath));
}

/** A server sends `a.svg.gz` in place of `a.svg`, so that file is cleaned too. */
export async function planCleaning(file: string): Promise<Blanking> {
  const inner = uncompressedName(file);
  if (!inner) return planBlanking(file);
  const codec = CODECS.get(file.slice(inner.length));
  if (!codec) return { status: 'stuck', cause: 'this Node lacks zstd, which came with 22.15' };
  const stored = await readFile(file);
  let bytes: Buffer;
  try {
    bytes = codec.decompress(stored, { maxOutputLength: MAX_DECOMPRESSED_BYTES });
  } catch (error) {
    const isTooLarge = systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE';
    return isTooLarge ? { status: 'stuck', cause: 'it is too large to be unpacked' } : planBlanking(file);
  }
  return withTemporaryFolder<Blanking>(tmpdir(), async (folder) => {
    const unpacked = path.join(folder, `unpacked${path.extname(inner)}`);
    const cleaned = path.join(folder, 'cleaned');
    await writeFile(unpacked, bytes, { mode: 0o600 });
    const plan = await planBlanking(unpacked);
    if (plan.status !== 'private') return plan;
    await plan.writeTo(cleaned);
    const packed = codec.compress(await readFile(cleaned));
    return { status: 'private', writeTo: (target) => writeFile(target, packed) };
  });
}

export function privateDataError(file: string, cause: string, fix: string): Diagnostic {
  const message = `holds a location or a serial number, and cannot be cleaned: ${cause}. ${fix}, or list it in keepLocation.`;
  return { level: 'error', code: 'location-published', file, message };
}

export function stuckFileError(file: string, cause: string): Diagnostic {
  const message = `may hold a location or a serial number, and cannot be cleaned: ${cause}. Export it again without them, take it out of the site, or list it in keepLocation.`;
  return { level: 'error', code: 'location-published', file, message };
}
