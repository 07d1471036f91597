import type { VideoSummary } from '../../base/events.js';
import type { Session } from '../../media/session.js';
import type { ClipStatus } from './clip-pass.js';

/** Returns the size of the smallest file that holds a whole clip. An HLS playlist does not. */
export function smallestVideo(files: { format: string; bytes: number }[]): number {
  const sizes = files.filter(({ format }) => format !== 'hls' && format !== 'frame').map(({ bytes }) => bytes);
  return sizes.length > 0 ? Math.min(...sizes) : 0;
}

export function emptyVideoSummary(): VideoSummary {
  return { clips: 0, encoded: 0, cached: 0, bytesBefore: 0, bytesAfter: 0 };
}

/** Turns the passes over clips into events and a summary. Clips are kept by their absolute path. */
export class VideoCounter {
  readonly #session: Session;
  readonly #fileOf: (outputPath: string) => string;
  readonly #encoded = new Set<string>();
  /** How many files have been written for each clip whose `video` event is still to come. */
  readonly #written = new Map<string, number>();

  constructor(session: Session, fileOf: (outputPath: string) => string) {
    this.#session = session;
    this.#fileOf = fileOf;
  }

  markEncoded(file: string): void {
    if (this.#session.settings.dryRun && !this.#encoded.has(file))
      this.#session.emit({ type: 'planned', action: 'encode', file });
    this.#encoded.add(file);
  }

  record({ clip: { file: source }, hashed, video, step, written, wroteMirror }: ClipStatus): void {
    const { emit, settings } = this.#session;
    if (settings.dryRun) {
      if (step && step.kind !== 'hash') this.markEncoded(source);
      return;
    }
    if (video && wroteMirror) emit({ type: 'mirror', source, file: this.#fileOf(video.mirror) });
    const files = (this.#written.get(source) ?? 0) + written;
    if (step) this.#written.set(source, files);
    else this.#written.delete(source);
    if (step || !hashed || !video || files === 0) return;
    const bytesAfter = smallestVideo(video.entry.variants);
    emit({ type: 'video', source, files, bytesBefore: hashed.bytes, bytesAfter, cached: !this.#encoded.has(source) });
  }

  /** Sums up the clips that have not failed, and the work since the last call. */
  take(statuses: ClipStatus[]): VideoSummary {
    const summary = emptyVideoSummary();
    for (const { clip, hashed, video, hasFailed } of statuses) {
      if (hasFailed || !hashed) continue;
      summary.clips++;
      summary[this.#encoded.has(clip.file) ? 'encoded' : 'cached']++;
      summary.bytesBefore += hashed.bytes;
      if (video && !this.#session.settings.dryRun) summary.bytesAfter += smallestVideo(video.entry.variants);
    }
    this.#encoded.clear();
    this.#written.clear();
    return summary;
  }
}
