import type { ImageSummary } from '../../base/events.js';
import type { Variant } from '../../base/manifest.js';
import type { Session } from '../../media/session.js';
import type { HashedSource } from '../../media/workers/source.js';
import { type DroppedHdr, findDroppedHdr } from '../hdr-notice.js';
import type { OutputFolder } from '../output/output-folder.js';
import type { SourceList } from '../sources/source-list.js';
import type { ClipStatus } from '../video/clip-pass.js';
import { VideoCounter } from '../video/video-counter.js';
import type { Pass, SourceStatus } from './group-pass.js';

export function smallestFullSize({ variants }: { variants: Pick<Variant, 'width' | 'bytes'>[] }): number {
  const widest = Math.max(...variants.map(({ width }) => width));
  const sizes = variants.filter(({ width }) => width === widest).map(({ bytes }) => bytes);
  return sizes.length > 0 ? Math.min(...sizes) : 0;
}

export function emptySummary(): ImageSummary {
  return {
    images: 0,
    encoded: 0,
    cached: 0,
    failed: 0,
    filesWritten: 0,
    filesRemoved: 0,
    bytesBefore: 0,
    bytesAfter: 0,
  };
}

/** What a name group adds to a run, once all its files are in place and there is nothing to report about it. */
export interface FinishedGroup {
  /** The cache key of each of its images. */
  keys: string[];
  bytesBefore: number;
  bytesAfter: number;
  /** One notice covers all such images of a run, so it has to count these too. */
  droppedHdr?: DroppedHdr[];
}

/** The result is undefined if a source has failed or still lacks a file. */
export function toFinishedGroup(statuses: Iterable<SourceStatus>): FinishedGroup | undefined {
  const group: FinishedGroup = { keys: [], bytesBefore: 0, bytesAfter: 0 };
  for (const { hashed, image, hasFailed, needs } of statuses) {
    if (hasFailed || needs || !hashed || !image) return undefined;
    group.keys.push(hashed.key);
    group.bytesBefore += hashed.bytes;
    group.bytesAfter += smallestFullSize(image.entry);
    for (const dropped of findDroppedHdr([image])) group.droppedHdr = [...(group.droppedHdr ?? []), dropped];
  }
  return group;
}

/** Adds the name groups that a run did not visit to its summary. */
export function withUnchanged(visited: ImageSummary, groups: Iterable<FinishedGroup>, isDryRun: boolean): ImageSummary {
  const summary = { ...visited };
  for (const { keys, bytesBefore, bytesAfter } of groups) {
    summary.images += keys.length;
    summary.cached += keys.length;
    summary.bytesBefore += bytesBefore;
    if (!isDryRun) summary.bytesAfter += bytesAfter;
  }
  return summary;
}

/** Turns the reconciler's passes into events and a summary. */
export class SummaryCounter {
  readonly videos: VideoCounter;
  readonly #session: Session;
  readonly #sourceList: SourceList;
  readonly #outputFolder: OutputFolder;
  readonly #encoded = new Set<string>();
  /** How many files have been written for each source whose `image` event is still to come. */
  readonly #written = new Map<string, number>();
  /** The sources that are up to date, and whose `image` event waits for the other parts of their image. */
  readonly #ready = new Map<string, { files: number; bytesAfter: number }>();
  readonly #working = new Set<string>();
  #finished = 0;

  constructor(session: Session, sourceList: SourceList, outputFolder: OutputFolder) {
    this.#session = session;
    this.#sourceList = sourceList;
    this.#outputFolder = outputFolder;
    this.videos = new VideoCounter(session, (path) => outputFolder.fileOf(path));
  }

  markEncoded({ path, file }: HashedSource): void {
    if (this.#session.settings.dryRun) this.#session.emit({ type: 'planned', action: 'encode', file });
    this.#encoded.add(path);
  }

  record(group: string, pass: Pass, isWorking: boolean): void {
    if (!this.#session.settings.dryRun) this.#emitFileEvents(pass);
    for (const clip of pass.clips) this.videos.record(clip);
    this.#emitProgress(group, isWorking);
  }

  #emitFileEvents({ statuses, clips, removed }: Pass): void {
    const { emit } = this.#session;
    for (const [path, { hashed, image, needs, written, wroteMirror }] of statuses) {
      const files = (this.#written.get(path) ?? 0) + written;
      if (hashed && image && wroteMirror)
        emit({ type: 'mirror', source: hashed.file, file: this.#outputFolder.fileOf(image.mirror) });
      if (needs) this.#written.set(path, files);
      else this.#written.delete(path);
      if (needs || !hashed || hashed.frame) continue;
      this.#ready.set(path, image ? { files, bytesAfter: smallestFullSize(image.entry) } : { files: 0, bytesAfter: 0 });
      this.#emitImageEvent(hashed);
    }
    for (const [path, files] of removed) {
      const isListed = statuses.has(path) || clips.some(({ clip }) => clip.path === path);
      if (!isListed) emit({ type: 'removed', source: this.#sourceList.fileOf(path), files });
    }
  }

  /** Reports an image once all its parts are up to date, unless none of its files was written. */
  #emitImageEvent({ path, parts = [path], file, bytes }: HashedSource): void {
    const ready = parts.flatMap((part) => this.#ready.get(part) ?? []);
    if (ready.length < parts.length) return;
    for (const part of parts) this.#ready.delete(part);
    const files = ready.reduce((total, part) => total + part.files, 0);
    if (files === 0) return;
    this.#session.emit({
      type: 'image',
      source: file,
      files,
      bytesBefore: bytes,
      bytesAfter: Math.max(...ready.map(({ bytesAfter }) => bytesAfter)),
      cached: !parts.some((part) => this.#encoded.has(part)),
    });
  }

  #emitProgress(group: string, isWorking: boolean): void {
    if (isWorking === this.#working.has(group)) return;
    if (isWorking) this.#working.add(group);
    else {
      this.#working.delete(group);
      this.#finished++;
    }
    this.#session.emit({ type: 'progress', done: this.#finished, total: this.#finished + this.#working.size });
  }

  /** Sums up the sources as they stand, and the work since the last call. */
  take(statuses: [string, SourceStatus][], clips: ClipStatus[]): ImageSummary {
    const { filesWritten, filesRemoved } = this.#outputFolder;
    const summary: ImageSummary = { ...emptySummary(), filesWritten, filesRemoved };
    summary.failed += clips.filter(({ hasFailed }) => hasFailed).length;
    if (clips.length > 0) summary.videos = this.videos.take(clips);
    const failed = new Set<string>();
    const published = new Map<string, { bytesBefore: number; bytesAfter: number; isEncoded: boolean }>();
    for (const [path, { hashed, image, hasFailed, isKeptPoster }] of statuses) {
      const firstPart = hashed?.parts?.[0] ?? path;
      if (hasFailed && !isKeptPoster) failed.add(firstPart);
      if (hasFailed || !hashed || hashed.frame || !image) continue;
      const earlier = published.get(firstPart);
      published.set(firstPart, {
        bytesBefore: hashed.bytes,
        bytesAfter: Math.max(earlier?.bytesAfter ?? 0, smallestFullSize(image.entry)),
        isEncoded: Boolean(earlier?.isEncoded) || this.#encoded.has(path),
      });
    }
    summary.failed += failed.size;
    for (const { bytesBefore, bytesAfter, isEncoded } of published.values()) {
      summary.images++;
      summary[isEncoded ? 'encoded' : 'cached']++;
      summary.bytesBefore += bytesBefore;
      // A dry run knows no sizes of what it has not encoded.
      if (!this.#session.settings.dryRun) summary.bytesAfter += bytesAfter;
    }
    this.#ready.clear();
    this.#encoded.clear();
    this.#written.clear();
    this.#outputFolder.filesWritten = 0;
    this.#outputFolder.filesRemoved = 0;
    this.#finished = 0;
    return summary;
  }
}
