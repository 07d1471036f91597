import { createRequire } from 'node:module';
import sharp from 'sharp';
import { isSrgbProfile, spaceOfCodePoints } from '../colour.js';
import { readHeif } from '../containers/heif.js';
import { withPngProfile } from '../containers/png.js';
import { corrupt } from '../error.js';
import { type Decoded, type DecodeLimits, openPixels, type Pixels, readPixels } from '../pixels.js';
import { profileToP3 } from '../profile.js';
import { readHeader } from './sharp.js';

interface HeifResult {
  code?: unknown;
  message?: string;
}

interface Plane {
  width: number;
  height: number;
  stride: number;
  data: Uint8Array;
}

/** The part of libheif-js that is used. Its `HeifDecoder` class prints errors and leaks handles. */
interface Libheif {
  heif_context_alloc(): object;
  heif_context_free(context: object): void;
  heif_context_read_from_memory(context: object, bytes: Uint8Array): HeifResult;
  heif_js_context_get_primary_image_handle(context: object): HeifResult;
  heif_image_handle_get_width(handle: object): number;
  heif_image_handle_get_height(handle: object): number;
  heif_image_handle_has_alpha_channel(handle: object): number;
  heif_image_handle_release(handle: object): void;
  heif_js_decode_image2(
    handle: object,
    space: unknown,
    chroma: unknown,
  ): Promise<HeifResult & { image: object; channels: Plane[] }>;
  heif_image_release(image: object): void;
  heif_error_code: Record<string, unknown>;
  heif_colorspace: Record<string, unknown>;
  heif_chroma: Record<string, unknown>;
}

async function decodePrimary(heif: Libheif, handle: object, limits: DecodeLimits): Promise<Pixels> {
  await limits.admit(heif.heif_image_handle_get_width(handle) * heif.heif_image_handle_get_height(handle));
  const channels = heif.heif_image_handle_has_alpha_channel(handle) ? 4 : 3;
  const chroma = heif.heif_chroma[channels === 4 ? 'heif_chroma_interleaved_RGBA' : 'heif_chroma_interleaved_RGB'];
  const result = await heif.heif_js_decode_image2(handle, heif.heif_colorspace.heif_colorspace_RGB, chroma);
  if (result.code) throw corrupt(result.message ?? 'libheif cannot decode it');
  const { width, height, stride, data: rows } = result.channels[0] as Plane;
  const data = Buffer.allocUnsafe(width * height * channels);
  for (let y = 0; y < height; y++)
    data.set(rows.subarray(y * stride, y * stride + width * channels), y * width * channels);
  heif.heif_image_release(result.image);
  return { data, width, height, channels };
}

async function readHeicPixels(bytes: Buffer, limits: DecodeLimits): Promise<Pixels> {
  const heif: Libheif = createRequire(import.meta.url)('libheif-js/wasm-bundle');
  const context = heif.heif_context_alloc();
  try {
    const read = heif.heif_context_read_from_memory(context, bytes);
    if (read.code !== heif.heif_error_code.heif_error_Ok) throw corrupt(read.message ?? 'libheif cannot read it');
    const handle = heif.heif_js_context_get_primary_image_handle(context);
    if (handle.code) throw corrupt(handle.message ?? 'it has no primary picture');
    return await decodePrimary(heif, handle, limits).finally(() => heif.heif_image_handle_release(handle));
  } finally {
    heif.heif_context_free(context);
  }
}

/** libheif applies the container's rotation. The EXIF tag only repeats it, and is not applied again. */
export async function decodeHeic(bytes: Buffer, limits: DecodeLimits): Promise<Decoded> {
  const { icc, nclx } = readHeif(bytes);
  const full = await readHeicPixels(bytes, limits);
  const source = { width: full.width, height: full.height };
  let pixels = await readPixels(openPixels(full), source, limits.widthFor(source), limits.kernel);
  let readP3: Decoded['readP3'];
  if (icc && !isSrgbProfile(icc)) {
    const stored = pixels;
    readP3 = () => profileToP3(stored, icc);
    // sharp converts only from an embedded profile, so the pixels pass through an uncompressed PNG that has it.
    const tagged = withPngProfile(await openPixels(pixels).png({ compressionLevel: 0 }).toBuffer(), icc);
    pixels = await readPixels(sharp(tagged, { limitInputPixels: false, failOn: 'error' }), pixels, Infinity);
  }
  const header = await readHeader(bytes).catch(() => undefined);
  return {
    pixels,
    source,
    readP3,
    space: icc ? undefined : spaceOfCodePoints(nclx),
    exif: header?.exif,
    xmp: header?.xmp,
  };
}
