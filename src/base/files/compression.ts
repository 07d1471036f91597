// The formats in which web servers take precompressed files.
import zlib from 'node:zlib';

export interface Codec {
  compress(bytes: Buffer): Buffer;
  /** Throws if the bytes are damaged, or hold more than `maxOutputLength`. */
  decompress(bytes: Buffer, options: { maxOutputLength: number }): Buffer;
}

/** Node has these from 22.15 on. */
interface ZstdFunctions {
  zstdCompressSync?(bytes: Buffer, options: { params: Record<number, number> }): Buffer;
  zstdDecompressSync?: Codec['decompress'];
}

/** The number of `ZSTD_c_compressionLevel`, which older versions of Node do not define. */
const ZSTD_LEVEL_PARAMETER = 100;
/** A higher level can need a window of over 8 MB, which browsers refuse. */
const ZSTD_LEVEL = 19;

function zstdCodec(): Codec | undefined {
  const { zstdCompressSync, zstdDecompressSync } = zlib as ZstdFunctions;
  if (!zstdCompressSync || !zstdDecompressSync) return undefined;
  return {
    compress: (bytes) => zstdCompressSync(bytes, { params: { [ZSTD_LEVEL_PARAMETER]: ZSTD_LEVEL } }),
    decompress: zstdDecompressSync,
  };
}

/** The codec for each extension. It is undefined if this version of Node lacks it. */
export const CODECS = new Map<string, Codec | undefined>([
  ['.gz', { compress: (bytes) => zlib.gzipSync(bytes, { level: 9 }), decompress: zlib.gunzipSync }],
  ['.br', { compress: (bytes) => zlib.brotliCompressSync(bytes), decompress: zlib.brotliDecompressSync }],
  ['.zst', zstdCodec()],
]);

/** Returns the name of the file that a precompressed one stands for, or undefined for any other name. */
export function uncompressedName(name: string): string | undefined {
  const extension = [...CODECS.keys()].find((one) => name.endsWith(one));
  return extension && name.slice(0, -extension.length);
}
