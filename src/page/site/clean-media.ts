// Takes the location and serial numbers out of the images and clips that lie in a site, and keeps their originals.
import { type Stats, statSync } from 'node:fs';
import path from 'node:path';
import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';
import { FileChangedError, withTemporaryFolder, writeAtomic } from '../../base/files/atomic.js';
import { digestStream } from '../../base/files/digest.js';
import { FileHashes, isSettled, signatureOf } from '../../base/files/hash-index.js';
import { nameOf, realPath } from '../../base/paths.js';
import { VERSION } from '../../media/cache/versions.js';
import type { Session } from '../../media/session.js';
import { Originals, PROJECT_FOLDER } from '../../mirror/output/originals.js';
import type { Blanking } from './blank-file.js';
import { isDependencyFolder, isHidden, listServedFiles, type ServedFile } from './listing.js';
import { mayNeedCleaning, planCleaning, privateDataError, stuckFileError } from './plan-cleaning.js';
import { listMadeFiles } from './variant-folders.js';
import type { SiteFiles } from './web-root.js';

/** A later release may find more in a file, so each has its own verdicts. */
const CLEAN = `clean ${VERSION}`;

class MediaCleaner {
  filesCleaned = 0;
  readonly #session: Session;
  readonly #originals: Originals;
  readonly #verdicts: FileHashes;
  readonly #verdictsFile: string;
  readonly #isOut: boolean;
  #sources: Set<string> | undefined;

  constructor(session: Session, isOut: boolean) {
    this.#session = session;
    this.#isOut = isOut;
    this.#originals = new Originals(session.settings);
    this.#verdictsFile = path.join(session.cache.scopeOf(session.settings.site), 'clean-media.json');
    this.#verdicts = new FileHashes(this.#verdictsFile);
  }

  async visit(served: ServedFile, madeBytes: number | undefined): Promise<void> {
    const { settings, report } = this.#session;
    const file = path.join(settings.site, served.path);
    let action: 'read' | 'write' = 'read';
    try {
      // The mirror has been brought up to date since the site was listed, and may have deleted the file.
      const stats = statSync(file, { throwIfNoEntry: false });
      if (!stats || stats.size === madeBytes || this.#verdicts.known(file, stats) === CLEAN) return;
      const isTrusted = isSettled(stats);
      const plan = await planCleaning(file);
      if (plan.status === 'clean') return isTrusted ? this.#verdicts.set(file, stats, CLEAN) : undefined;
      if (plan.status === 'stuck') return report(stuckFileError(file, plan.cause));
      const objection = this.#objectionTo(served, file);
      if (objection) return report(objection);
      action = 'write';
      await this.#replace(file, stats, plan);
      this.filesCleaned++;
    } catch (error) {
      this.#session.signal?.throwIfAborted();
      report(fileFailure(action, file, error));
    }
  }

  saveVerdicts(): void {
    const index = this.#verdicts.takeChanges();
    if (index) this.#session.cache.write(this.#verdictsFile, index);
  }

  #objectionTo(served: ServedFile, file: string): Diagnostic | undefined {
    const useOut = 'Write the finished site to a folder of its own with --out';
    if (this.#isOut) return privateDataError(file, 'imgpipe did not put it in out', 'Move it to the site');
    if (served.isLinked) return privateDataError(file, 'a link leads to it from the site', useOut);
    if (this.#isSource(served.file)) return privateDataError(file, 'it is a source, which is never written', useOut);
    if (this.#originals.isInWebRoot)
      return privateDataError(file, `its original would be kept in ${PROJECT_FOLDER}, in the web root`, useOut);
    return undefined;
  }

  /** A source can lie in the site, or be a link to a file there. */
  #isSource(real: string): boolean {
    const { source } = this.#session.settings;
    this.#sources ??= new Set(listServedFiles(source, { skips: () => false, onError() {} }).map(({ file }) => file));
    return this.#sources.has(real);
  }

  /** The cleaned file is renamed into place, so the other names of a hard link keep the original. */
  async #replace(file: string, stats: Stats, plan: Extract<Blanking, { status: 'private' }>): Promise<void> {
    const { settings, cache, emit, signal } = this.#session;
    if (settings.dryRun) return emit({ type: 'planned', action: 'write', file });
    await withTemporaryFolder(cache.scratch, async (folder) => {
      const cleaned = path.join(folder, path.basename(file));
      await plan.writeTo(cleaned);
      const [hash, edit] = await Promise.all([digestStream(file, { signal }), digestStream(cleaned, { signal })]);
      this.#originals.keep(file, stats, { hash, edits: [edit] });
      if (signatureOf(statSync(file)) !== signatureOf(stats)) throw new FileChangedError();
      writeAtomic(file, { file: cleaned, length: statSync(cleaned).size }, undefined, stats.mode);
    });
    this.#verdicts.set(file, statSync(file), CLEAN);
    emit({ type: 'cleaned', file });
  }
}

/**
 * Cleans every image and clip in the site, used or not, and returns how many it changed. If the site is `out`, `copied`
 * has the paths that came from the site. Those are clean already, and any other file there is only looked at.
 */
export async function cleanMedia(session: Session, files: SiteFiles, copied?: ReadonlySet<string>): Promise<number> {
  const { site, out, outputPath, cacheDir, keepsLocation } = session.settings;
  const skipped = [cacheDir, out].map((folder) => folder && realPath(folder));
  for (const failure of files.hiddenFailures) session.report(failure);
  const served = listServedFiles(site, {
    listing: { files: files.listing.files.filter(mayNeedCleaning), links: files.listing.links },
    skips: (sitePath, real) =>
      nameOf(sitePath) === '.git' || isDependencyFolder(sitePath, real) || skipped.includes(real),
    onError(folder, error) {
      if (isHidden(folder)) session.report(fileFailure('read', path.join(site, folder), error));
    },
  });
  const made = listMadeFiles(site, outputPath, files.listing.files);
  const reachedDirectly = new Set(served.filter(({ isLinked }) => !isLinked).map(({ file }) => file));
  const cleaner = new MediaCleaner(session, copied !== undefined);
  try {
    for (const one of served) {
      session.signal?.throwIfAborted();
      const isDealtWith = copied?.has(one.path) || (one.isLinked && reachedDirectly.has(one.file));
      if (!isDealtWith && mayNeedCleaning(one.path) && !keepsLocation(one.path))
        await cleaner.visit(one, made.get(one.path));
    }
  } finally {
    cleaner.saveVerdicts();
  }
  return cleaner.filesCleaned;
}
