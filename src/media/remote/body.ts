// Reads the body of a download within the size limit, which holds both as it arrives and after decompression.
import type { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { formatByteSize } from '../../base/byte-size.js';
import type { HttpResponse } from '../../net/http-client.js';
import { RefusedError } from '../../net/request-error.js';

/** Browsers ignore a value that names no compression, such as the `aws-chunked` or `UTF-8` that some uploads leave on S3. */
function decompressorFor(contentEncoding = ''): Transform | undefined {
  const values = contentEncoding.toLowerCase().split(/\s*,\s*/);
  const compression = values.filter((value) => /^((x-)?(gzip|compress)|deflate|br|zstd)$/.test(value)).join();
  if (compression === '') return undefined;
  if (compression === 'br') return createBrotliDecompress();
  if (['gzip', 'x-gzip', 'deflate'].includes(compression)) return createUnzip();
  throw new RefusedError('has a Content-Encoding that was not asked for', 'Check the URL and its server');
}

export function readBody({ headers, body }: HttpResponse, maxBytes: number): Promise<Buffer> {
  const assertFits = (bytes: number): void => {
    if (bytes > maxBytes)
      throw new RefusedError(
        `is over the limit of ${formatByteSize(maxBytes)}`,
        'Use a smaller file, or raise limits.fileSize',
      );
  };
  async function* limit(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      assertFits(bytes);
      yield chunk;
    }
  }
  const collect = (chunks: AsyncIterable<Buffer>): Promise<Buffer> => buffer(limit(chunks));
  assertFits(Number(headers['content-length']));
  const decompressor = decompressorFor(headers['content-encoding']);
  return decompressor ? pipeline(body, limit, decompressor, collect) : collect(body);
}
