import type { WebFormat } from './formats.js';

export const MANIFEST_NAME = 'imgpipe.json';
export const MANIFEST_VERSION = 1;

/** One published file. */
export interface Variant {
  /** Relative to the manifest's folder, with forward slashes, not URL-encoded. */
  path: string;
  format: WebFormat;
  width: number;
  height: number;
  bytes: number;
  /** The first 32 hex digits of the file's SHA-256. */
  hash: string;
}

/** The facts that `exif` asks for. Each is missing where the file does not have it. */
export interface ShotFacts {
  /** The camera's clock, as `2026-06-21T05:14:00`, with no time zone. */
  date?: string;
  camera?: string;
  lens?: string;
  /** `focalLength` is in millimetres. */
  exposure?: { seconds?: number; fNumber?: number; iso?: number; focalLength?: number };
}

export interface ManifestImage {
  /** The file that it was made from, relative to `source`. */
  source: string;
  /** The mirror's size. 0 for an SVG without an absolute size. */
  width: number;
  height: number;
  /** From the folder's `images.json`. */
  alt?: string;
  caption?: string;
  data?: Record<string, unknown>;
  exif?: ShotFacts;
  /** With `placeholder`: the ThumbHash in base64, and the dominant colour as `#rrggbb`. */
  thumbhash?: string;
  color?: string;
  /** The mirror first, then by format and width. */
  variants: Variant[];
}

/** The contents of `imgpipe.json`. */
export interface Manifest {
  version: 1;
  /** Keyed by the mirror's path, sorted. */
  images: Record<string, ManifestImage>;
}
