// Images and clips go through one pipeline. Each kind has a function that assesses a source and returns its status, and
// the reconciler, a shard and the summary work from that status.
import type { Diagnostic } from '../base/diagnostic.js';
import type { FileHashes } from '../base/files/hash-index.js';
import type { Session } from '../media/session.js';
import type { Attempts } from '../media/workers/ensure.js';
import type { Job } from '../media/workers/job.js';
import type { HashedSource } from '../media/workers/source.js';

export interface AssessContext {
  session: Session;
  hashes: FileHashes;
  attempts: Pick<Attempts, 'failureOf'>;
  /** `watch` asks for one stage of an image at a time, so that its mirror file comes first. */
  isLive?: boolean;
}

export interface SourceDiagnostic extends Diagnostic {
  /** When the file last changed. If that was a moment ago, the diagnostic may only mean that it is still being written. */
  changedAt?: number;
}

/** What the cache has for one source, and what has been published from it. */
export interface SourceStatus {
  /** A poster is an image that is made from a frame of a clip. */
  kind: 'image' | 'poster' | 'clip';
  path: string;
  file: string;
  hashed?: Pick<HashedSource, 'key' | 'bytes' | 'parts'>;
  /** The next job to run, if the cache lacks a file. */
  job?: Job;
  /** A dry run runs no ffmpeg, so a clip has this in place of its next job. */
  wouldEncode?: boolean;
  diagnostics: SourceDiagnostic[];
  hasFailed?: boolean;
  /** Marks the old poster of a clip that has failed or is being encoded again. Such a poster counts as no failure. */
  isKeptPoster?: boolean;
  /** How many files the last pass wrote. */
  written: number;
  /** The mirror file, if the last pass wrote it. */
  newMirror?: string;
  /** The size of the smallest full-size file, once the source is published. */
  bytesAfter?: number;
}

export function smallestFullSize(files: { width: number; bytes: number }[]): number {
  const widest = Math.max(...files.map(({ width }) => width));
  const sizes = files.filter(({ width }) => width === widest).map(({ bytes }) => bytes);
  return sizes.length > 0 ? Math.min(...sizes) : 0;
}

/** Returns the size of the smallest file that holds a whole clip. An HLS playlist does not. */
export function smallestVideo(files: { format: string; bytes: number }[]): number {
  const sizes = files.filter(({ format }) => format !== 'hls' && format !== 'frame').map(({ bytes }) => bytes);
  return sizes.length > 0 ? Math.min(...sizes) : 0;
}
