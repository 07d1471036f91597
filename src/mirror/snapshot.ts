// Records the state of all files after a build, so that the next build can end early if nothing has changed.
import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import path from 'node:path';
import { PIPELINE_AND_DECODER_VERSIONS, VERSION } from '../cache/versions.js';
import type { Diagnostic } from '../diagnostic.js';
import type { ImageSummary } from '../events.js';
import { readJsonOrNothing } from '../files/atomic.js';
import { digest } from '../files/digest.js';
import { isSettled } from '../files/hash-index.js';
import { MANIFEST_NAME, type Manifest } from '../manifest.js';
import type { Session } from '../session.js';
import type { SourceTree } from './sources/scan.js';
import type { SyncResult } from './sync.js';

interface Stored {
  sources: string;
  outputs: string;
  summary: ImageSummary;
  diagnostics: Diagnostic[];
}

/** Hashes the names, sizes and times of the files that `visit` adds. It gives no hash if `visit` throws or returns false. */
function signature(visit: (add: (name: string, stats: Stats) => void) => boolean): string | undefined {
  const names: string[] = [];
  const numbers: number[] = [];
  try {
    const isUsable = visit((name, { size, mtimeMs, ctimeMs, ino }) => {
      names.push(name);
      numbers.push(size, mtimeMs, ctimeMs, ino);
    });
    return isUsable
      ? createHash('sha256').update(names.join('\0')).update(new Float64Array(numbers)).digest('hex')
      : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Lets a build end after one stat of each file, if no source, no output and no setting has changed since a build
 * without errors. It is only a short cut: on any difference or doubt, the reconciler runs.
 */
export class Snapshot {
  readonly #session: Session;
  readonly #file: string;
  /** The signature of the sources and settings. It is undefined if a source is unreadable or has only just changed. */
  readonly #sources: string | undefined;

  /** Reads the state of the sources. This happens before the build, so an edit during the build outdates the snapshot. */
  constructor(session: Session, tree: SourceTree) {
    const { cache, settings } = session;
    this.#session = session;
    this.#file = path.join(cache.scopeOf(settings.output), 'snapshot.json');
    const now = Date.now();
    const files = signature((add) =>
      tree.paths().every((relative) => {
        const stats = statSync(`${settings.source}/${relative}`);
        add(relative, stats);
        return isSettled(stats, now);
      }),
    );
    if (!files || tree.hasUnknown()) return;
    const sidecars = digest(JSON.stringify(tree.sidecars()));
    this.#sources = [
      files,
      VERSION,
      PIPELINE_AND_DECODER_VERSIONS,
      settings.source,
      settings.fingerprint,
      sidecars,
    ].join();
  }

  /** Returns the last build's result if nothing has changed since, and reports its warnings again. */
  recall(): (ImageSummary & { manifest: Manifest }) | undefined {
    const stored = readJsonOrNothing(this.#file) as Stored | undefined;
    if (!this.#sources || stored?.sources !== this.#sources || !stored.summary || !Array.isArray(stored.diagnostics))
      return undefined;
    if (!stored.outputs || stored.outputs !== this.#outputs()) return undefined;
    const bytes = readFileSync(path.join(this.#session.settings.output, MANIFEST_NAME));
    let manifest: Manifest | undefined;
    for (const diagnostic of stored.diagnostics) this.#session.report(diagnostic);
    return {
      ...stored.summary,
      encoded: 0,
      cached: stored.summary.images,
      filesWritten: 0,
      filesRemoved: 0,
      // The manifest is parsed on first use. Parsing a large one is slow, and the CLI never reads it.
      get manifest(): Manifest {
        manifest ??= JSON.parse(bytes.toString()) as Manifest;
        return manifest;
      },
    };
  }

  record({ summary, images, hashes }: SyncResult, diagnostics: Diagnostic[]): void {
    if (!this.#sources || summary.failed > 0 || diagnostics.some(({ level }) => level === 'error')) return;
    // Each published file must still be the one that the build saw, or another process has been at work.
    let unconfirmed = images.reduce((total, { entry }) => total + entry.variants.length, 0);
    const outputs = this.#outputs((file, stats) => {
      if (hashes.isCurrent(file, stats)) unconfirmed--;
    });
    const stored: Partial<Stored> = {
      sources: this.#sources,
      outputs,
      summary,
      diagnostics: diagnostics.filter(({ code }) => code !== 'url-changed'),
    };
    try {
      if (unconfirmed === 0) this.#session.cache.write(this.#file, JSON.stringify(stored));
    } catch {
      // Without a snapshot, the next build runs the reconciler and gives the same result.
    }
  }

  /** Returns the signature of everything in the output folder. */
  #outputs(onFile?: (file: string, stats: Stats) => void): string | undefined {
    return signature((add) => {
      const walk = (folder: string): void => {
        for (const name of readdirSync(folder)) {
          const file = folder + path.sep + name;
          const stats = lstatSync(file);
          add(name, stats);
          if (stats.isDirectory()) walk(file);
          else onFile?.(file, stats);
        }
      };
      walk(this.#session.settings.output);
      return true;
    });
  }
}
