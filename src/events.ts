import type { Diagnostic } from './diagnostic.js';

/** What a run did to the images. */
export interface ImageSummary {
  /** Images that are published and up to date. */
  images: number;
  /** Of those, how many needed encoding. */
  encoded: number;
  /** Of those, how many needed none. */
  cached: number;
  failed: number;
  filesWritten: number;
  filesRemoved: number;
  /** The size of the sources. */
  bytesBefore: number;
  /** The size of each image's smallest full-size variant. */
  bytesAfter: number;
}

/** What a rewrite did. */
export interface RewriteSummary {
  /** The images from `source`. Undefined if there is no such folder. */
  mirrored: ImageSummary | undefined;
  /** The images that got variants under `<site>/imgpipe/`. */
  adopted: ImageSummary;
  pages: number;
  /** Of those, how many were rewritten from a browser's measurements, new or cached. */
  measured: number;
  /** Pages and stylesheets that were written. */
  filesChanged: number;
  /** The `<img>` tags that name a usable image. */
  tags: number;
}

/** Everything that a run reports. `--json` prints these, one a line. All paths are absolute. */
export type ImgpipeEvent =
  | ({ type: 'diagnostic' } & Diagnostic)
  /** A source's mirror file was written; its other variants may follow. */
  | { type: 'mirror'; source: string; file: string }
  /** A source's files were brought up to date. */
  | { type: 'image'; source: string; files: number; bytesBefore: number; bytesAfter: number; cached: boolean }
  /** The files of a source that is no longer published were deleted. */
  | { type: 'removed'; source: string; files: number }
  /** A page or stylesheet was changed. */
  | { type: 'page'; file: string }
  /** With `dryRun`: a step that a real run would take. */
  | { type: 'planned'; action: 'encode' | 'write' | 'remove'; file: string }
  | { type: 'progress'; done: number; total: number }
  /** `watch` applied an edited config file. */
  | { type: 'config'; file: string }
  /** `watch` has caught up far enough that every mirror file exists. Sent once. */
  | { type: 'ready' }
  /** `watch` has nothing left to do. The summary counts the work since the last `idle`. */
  | ({ type: 'idle' } & ImageSummary);

export type Emit = (event: ImgpipeEvent) => void;
export type Report = (diagnostic: Diagnostic) => void;
