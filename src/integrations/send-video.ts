import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { videoTypeOf } from '../base/video-formats.js';

/** Streams a video file from a dev server, or the range of it that a player asks for. Returns false if it is gone. */
export async function sendVideo(file: string, request: IncomingMessage, response: ServerResponse): Promise<boolean> {
  const { size } = await stat(file).catch(() => ({ size: 0 }));
  if (size === 0) return false;
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  const range = { start: Number(first), end: Math.min(Number(last || Infinity), size - 1) };
  // HTTP lets a server answer any range that it does not follow with the whole file.
  const isPart = range.start <= range.end;
  const { start, end } = isPart ? range : { start: 0, end: size - 1 };
  response.writeHead(isPart ? 206 : 200, {
    'content-type': videoTypeOf(file),
    'content-length': end - start + 1,
    'accept-ranges': 'bytes',
    'cache-control': 'no-cache',
    ...(isPart && { 'content-range': `bytes ${start}-${end}/${size}` }),
  });
  // A player drops its request whenever the visitor seeks, which is no fault.
  pipeline(createReadStream(file, { start, end }), response, () => {});
  return true;
}
