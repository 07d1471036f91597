import { debuglog } from 'node:util';
import { type DiagnosticCode, messageOf, type Problem } from '../diagnostic.js';

/** An error in one source. That source fails, and the run goes on with the others. */
export class ImageError extends Error implements Problem {
  readonly code: DiagnosticCode;

  constructor(code: DiagnosticCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function truncated(): ImageError {
  return new ImageError('truncated', 'is cut short: the end of the file is missing. Copy or download it again.');
}

export function corrupt(cause: string): ImageError {
  return new ImageError('corrupt-image', `is damaged (${cause}). Export it again from the original.`);
}

export function tooManyPixels(pixels: number, limit: number): ImageError {
  const mega = (count: number): string => `${Number((count / 1e6).toPrecision(3))} megapixels`;
  return new ImageError(
    'too-large',
    `has ${mega(pixels)}, over the limit of ${mega(limit)}. Scale it down, or raise limits.pixels.`,
  );
}

/** Converts whatever a decoder threw to an ImageError. A read past a buffer's end means that the file is truncated. */
export function toImageError(error: unknown): ImageError {
  // Only the code and the message leave the worker, so NODE_DEBUG=imgpipe prints the stack trace here.
  debuglog('imgpipe')('%O', error);
  if (error instanceof ImageError) return error;
  const message = messageOf(error);
  if (/out of range|outside buffer bounds|premature end of (input|JPEG)|end of stream|truncated/i.test(message)) {
    return truncated();
  }
  const [cause = ''] = message.replace(/^Input buffer (has corrupt header: )?/, '').split('\n');
  return corrupt(cause.replace(/^(Vips\w+|\w+load\w*): /, '').trim());
}
