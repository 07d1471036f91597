// Turns content into a response, by the rules of RFC 9110 for conditional requests, ranges and HEAD.
import { digest } from '../base/files/digest.js';
import { HttpError } from './errors.js';

export interface Content {
  type: string;
  size: number;
  /** The version changes whenever the bytes do, and becomes the ETag. */
  version: string;
  /** Returns the bytes from `start` up to, and not including, `end`. */
  read(start: number, end: number): Buffer | ReadableStream<Uint8Array>;
  /** The file's name holds a hash, so that URL never gets other bytes. */
  isImmutable?: boolean;
  /** The request's `Accept` header chose its format. */
  isNegotiated?: boolean;
  /** The file is stored compressed, as an `.svgz` is. */
  isGzipped?: boolean;
}

export function contentOf(bytes: Buffer, type: string): Content {
  return { type, size: bytes.length, version: digest(bytes), read: (start, end) => bytes.subarray(start, end) };
}

/** Returns the one range that is asked for. A server may answer any other `Range` header with the whole file. */
function parseRange(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start >= size) throw new HttpError(416, `The file has ${size} bytes.`, { 'content-range': `bytes */${size}` });
  return { start, end: first && last ? Math.min(size, Number(last) + 1) : size };
}

function listsTag(header: string, etag: string): boolean {
  return header.split(',').some((tag) => ['*', etag].includes(tag.trim()));
}

function cacheControlOf({ type, isImmutable }: Content, maxAge: number): string {
  if (isImmutable) return 'public, max-age=31536000, immutable';
  return maxAge > 0 && type.startsWith('image/') ? `public, max-age=${maxAge}` : 'no-cache';
}

/** `maxAge` is how many seconds a cache may keep an image without asking again. */
export function respondWith(content: Content, request: Request, maxAge: number): Response {
  const etag = `"${content.version}"`;
  const headers: Record<string, string> = { etag, 'cache-control': cacheControlOf(content, maxAge) };
  if (content.isNegotiated) headers.vary = 'Accept';
  const given = request.headers;
  if (!listsTag(given.get('if-match') ?? '*', etag)) throw new HttpError(412, 'The file has changed.');
  // A proxy that compresses a file marks its tag as weak, and that tag still matches here.
  if (listsTag((given.get('if-none-match') ?? '').replaceAll('W/', ''), etag))
    return new Response(null, { status: 304, headers });

  const isHead = request.method === 'HEAD';
  const mayBePartial = !isHead && (given.get('if-range') ?? etag) === etag;
  const range = mayBePartial ? parseRange(given.get('range'), content.size) : undefined;
  const { start, end } = range ?? { start: 0, end: content.size };
  headers['content-type'] = content.type;
  headers['content-length'] = String(end - start);
  headers['accept-ranges'] = 'bytes';
  if (content.isGzipped) headers['content-encoding'] = 'gzip';
  if (range) headers['content-range'] = `bytes ${start}-${end - 1}/${content.size}`;
  return new Response(isHead ? null : content.read(start, end), { status: range ? 206 : 200, headers });
}

/** `page` is the site's own page for this error. Without it, the error's message is sent. */
export function respondWithError(error: HttpError, request: Pick<Request, 'method'>, page?: Content): Response {
  const { type, size, read } = page ?? contentOf(Buffer.from(`${error.message}\n`), 'text/plain; charset=utf-8');
  const headers = {
    'content-type': type,
    'content-length': String(size),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...error.headers,
  };
  return new Response(request.method === 'HEAD' ? null : read(0, size), { status: error.status, headers });
}

/** A browser must not remember a redirect, because the next site on this port may need another. */
export function redirect(status: 301 | 302, location: string): Response {
  return new Response(null, { status, headers: { location, 'cache-control': 'no-cache', 'content-length': '0' } });
}
