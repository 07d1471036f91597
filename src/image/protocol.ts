import type { Transform } from '../config/types.js';
import type { Problem } from '../diagnostic.js';
import type { DecodedImage } from './decode.js';
import type { ImageHeader } from './header.js';
import type { Pixels } from './pixels.js';
import type { EncodeRequest, ImageInfo, Stage } from './targets.js';

interface Work {
  order: EncodeRequest;
  pixelLimit: number;
}

export interface RenderRequest extends Work {
  type: 'render';
  /** The source's bytes, or the picture that an earlier stage decoded from them. */
  input: Buffer | DecodedImage;
  stages: readonly Stage[];
  /** The ids of targets that exist already. */
  have: string[];
  /** Send the picture back, for a later stage. */
  keep: boolean;
  /** How many encodes to run at once. */
  lanes: number;
}

export interface ProbeRequest extends Work {
  type: 'probe';
  input: Buffer;
}

/** From the main process to a worker. */
export type Request =
  | RenderRequest
  | ProbeRequest
  | { type: 'admitted' }
  | { type: 'transformed'; id: string; data?: Buffer; failure?: string };

/** From a worker, which handles one request at a time. It ends each with `done` or `failed`. */
export type Reply =
  | { type: 'admit'; pixels: number }
  | { type: 'facts'; facts: ImageInfo }
  | { type: 'transform'; id: string; pixels: Pixels; variant: Parameters<Transform>[1] }
  | { type: 'output'; id: string; bytes: Buffer }
  | { type: 'done'; picture?: DecodedImage; probe?: ImageHeader }
  | { type: 'failed'; problem: Problem };
