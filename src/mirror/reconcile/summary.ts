import type { ImageSummary } from '../../events.js';
import type { Variant } from '../../manifest.js';
import type { Session } from '../../session.js';
import type { OutputFolder } from '../output/output-folder.js';
import type { Reading } from '../sources/read-source.js';
import type { SourceList } from '../sources/source-list.js';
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

/** Turns the reconciler's passes into events and a summary. */
export class SummaryCounter {
  readonly #session: Session;
  readonly #listing: SourceList;
  readonly #outlet: OutputFolder;
  readonly #encoded = new Set<string>();
  /** Files written for sources whose `image` event is still to come. */
  readonly #written = new Map<string, number>();
  readonly #working = new Set<string>();
  #finished = 0;

  constructor(session: Session, listing: SourceList, outlet: OutputFolder) {
    this.#session = session;
    this.#listing = listing;
    this.#outlet = outlet;
  }

  markEncoded({ path, file }: Reading): void {
    if (this.#session.settings.dryRun) this.#session.emit({ type: 'planned', action: 'encode', file });
    this.#encoded.add(path);
  }

  record(family: string, { standings, removed }: Pass, isWorking: boolean): void {
    const { emit, settings } = this.#session;
    for (const [path, { reading, image, needs, written, wroteMirror }] of settings.dryRun ? [] : standings) {
      const files = (this.#written.get(path) ?? 0) + written;
      if (reading && image && wroteMirror)
        emit({ type: 'mirror', source: reading.file, file: this.#outlet.fileOf(image.mirror) });
      if (needs) this.#written.set(path, files);
      else this.#written.delete(path);
      if (needs || !reading || !image || files === 0) continue;
      const bytesAfter = smallestFullSize(image.entry);
      emit({
        type: 'image',
        source: reading.file,
        files,
        bytesBefore: reading.bytes,
        bytesAfter,
        cached: !this.#encoded.has(path),
      });
    }
    for (const [path, files] of settings.dryRun ? [] : removed) {
      if (!standings.has(path)) emit({ type: 'removed', source: this.#listing.fileOf(path), files });
    }
    if (isWorking === this.#working.has(family)) return;
    if (isWorking) this.#working.add(family);
    else this.#finished += Number(this.#working.delete(family));
    emit({ type: 'progress', done: this.#finished, total: this.#finished + this.#working.size });
  }

  /** Sums up the sources as they stand, and the work since the last call. */
  take(standings: [string, SourceStatus][]): ImageSummary {
    const { filesWritten, filesRemoved } = this.#outlet;
    const summary = { ...emptySummary(), filesWritten, filesRemoved };
    for (const [path, { reading, image, hasFailed }] of standings) {
      if (hasFailed) summary.failed++;
      if (hasFailed || !reading || !image) continue;
      summary.images++;
      summary[this.#encoded.has(path) ? 'encoded' : 'cached']++;
      summary.bytesBefore += reading.bytes;
      // A dry run knows no sizes of what it has not encoded.
      if (!this.#session.settings.dryRun) summary.bytesAfter += smallestFullSize(image.entry);
    }
    this.#encoded.clear();
    this.#written.clear();
    [this.#outlet.filesWritten, this.#outlet.filesRemoved, this.#finished] = [0, 0, 0];
    return summary;
  }
}
