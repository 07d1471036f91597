import { raceSignal } from 'race-signal';
import { type Diagnostic, ImgpipeError } from '../base/diagnostic.js';
import type { ImageSummary } from '../base/events.js';
import type { Manifest } from '../base/manifest.js';
import { isFolder } from '../base/paths.js';
import { checkCdnSetup } from '../config/cdn.js';
import type { RunOptions } from '../config/settings.js';
import { type RunResult, runOnce, type Session } from '../media/session.js';
import { assertHasSources, buildMirror, scanSource } from '../mirror/build-mirror.js';
import { Snapshot } from '../mirror/snapshot.js';
import type { SourceTree } from '../mirror/sources/scan.js';

export interface BuildOptions extends RunOptions {
  /** With `'2/8'`, the build encodes the second of eight shares of the sources into the cache, and leaves `output` alone. */
  shard?: string;
}

export interface BuildResult extends RunResult, ImageSummary {
  manifest: Manifest;
}

function scanExistingSource(session: Session): SourceTree {
  const { source } = session.settings;
  if (!isFolder(source)) {
    throw new ImgpipeError(
      'source-missing',
      'is not a folder. Put your images there, or name their folder with --source.',
      source,
    );
  }
  return scanSource(session);
}

async function buildShard(given: string, options: RunOptions): Promise<BuildResult> {
  const [{ parseShard }, { encodeShard }] = await Promise.all([
    import('../mirror/shard/partition.js'),
    import('../mirror/shard/encode.js'),
  ]);
  const shard = parseShard(given);
  const work = async (session: Session): Promise<Omit<BuildResult, keyof RunResult>> => ({
    ...(await encodeShard(session, scanExistingSource(session), shard)),
    manifest: { version: 1, images: {} },
  });
  return runOnce(options, work, { isShard: true });
}

/** Brings `output` up to date with `source`, once. A file that fails is a diagnostic, not an exception. */
export function build({ shard, ...options }: BuildOptions = {}): Promise<BuildResult> {
  if (shard !== undefined) return buildShard(shard, options);
  return runOnce(options, async (session) => {
    const tree = scanExistingSource(session);
    assertHasSources(session, tree);
    checkCdnSetup(session.settings, session.report);
    const snapshot = new Snapshot(session, tree);
    const unchanged = snapshot.recall();
    if (unchanged) return unchanged;
    const diagnostics: Diagnostic[] = [];
    const report: Session['report'] = (diagnostic) => {
      diagnostics.push(diagnostic);
      session.report(diagnostic);
    };
    const result = await buildMirror(session, tree, { unchanged: snapshot.unchangedGroups(), report });
    // The next build has to visit a source again if its files did not reach the remote cache.
    const isShared = !session.remoteCache || (await raceSignal(session.remoteCache.flush(), session.signal));
    if (isShared) snapshot.record(result, diagnostics);
    return { ...result.summary, manifest: result.manifest };
  });
}
