import { unlessAborted } from '../base/abort.js';
import type { Diagnostic, DiagnosticCode } from '../base/diagnostic.js';
import type { Emit, Report } from '../base/events.js';
import { loadSettings, type RunOptions, type Settings } from '../config/settings.js';
import { Cache } from './cache/cache.js';
import { evict } from './cache/evict.js';
import { RemoteCache } from './cache/remote/remote-cache.js';
import { withShowableUrls } from './remote/names.js';
import { RemoteFiles } from './remote/remote-files.js';
import { EncodeQueue } from './workers/encode-queue.js';
import { Pool } from './workers/pool.js';
import { VideoQueue } from './workers/video-queue.js';

/** What the parts of one run share. */
export interface Session {
  settings: Settings;
  cache: Cache;
  pool: Pool;
  queue: EncodeQueue;
  videos: VideoQueue;
  remote: RemoteFiles;
  /** This is undefined without `remoteCache`, in a dry run, and offline. */
  remoteCache: RemoteCache | undefined;
  signal: AbortSignal | undefined;
  emit: Emit;
  report: Report;
  /** The notices that a run gives only once, and has given. */
  noticesGiven: Set<DiagnosticCode>;
}

/** What every one-off run returns. */
export interface RunResult {
  /** False if any diagnostic is an error. */
  ok: boolean;
  /** Errors, warnings and notices. Those of level `detail` are sent only as events. */
  diagnostics: Diagnostic[];
  milliseconds: number;
}

interface SessionOptions {
  signal?: AbortSignal;
  pool?: Pool;
  isShard?: boolean;
  /** Only a one-off run uploads to the remote cache. A watcher or a server sees drafts that are never published. */
  isOneOff?: boolean;
}

export function openSession(
  settings: Settings,
  emit: Emit,
  { signal, pool = new Pool(), isShard = false, isOneOff = false }: SessionOptions,
): Session {
  const cache = new Cache(settings.cacheDir, { isReadOnly: settings.dryRun, isAddOnly: isShard });
  // A message may quote a URL from a page, and logs are often public.
  const report: Report = (diagnostic) =>
    emit({ type: 'diagnostic', ...diagnostic, message: withShowableUrls(diagnostic.message) });
  const remote = new RemoteFiles(settings, cache, signal);
  const bucket = settings.dryRun || settings.offline ? undefined : settings.remoteCache;
  const remoteCache = bucket && new RemoteCache(bucket, cache, report, { uploads: isOneOff });
  return {
    settings,
    cache,
    pool,
    queue: new EncodeQueue(pool, cache, remoteCache),
    videos: new VideoQueue(settings, cache, emit, remoteCache),
    remote,
    remoteCache,
    signal,
    emit,
    report,
    noticesGiven: new Set(),
  };
}

/** Loads the settings, runs `work`, and leaves no worker behind however that ends. */
export async function runOnce<T extends object>(
  options: RunOptions,
  work: (session: Session) => Promise<T>,
  { isShard = false } = {},
): Promise<T & RunResult> {
  const started = performance.now();
  const diagnostics: Diagnostic[] = [];
  const emit: Emit = (event) => {
    if (event.type === 'diagnostic' && event.level !== 'detail') {
      const { type: _, ...diagnostic } = event;
      diagnostics.push(diagnostic);
    }
    options.onEvent?.(event);
  };
  const session = openSession(await loadSettings(options), emit, { signal: options.signal, isShard, isOneOff: true });
  try {
    const result = await work(session);
    const { cache, settings, remoteCache, signal } = session;
    if (remoteCache) await unlessAborted(remoteCache.flush(), signal);
    remoteCache?.reportTotals();
    if (!cache.isAddOnly && (cache.bytesAdded > 0 || cache.hasAbsorbedShards)) evict(cache, settings.limits.cacheSize);
    const ok = diagnostics.every(({ level }) => level !== 'error');
    return Object.assign(result, { ok, diagnostics, milliseconds: Math.round(performance.now() - started) });
  } finally {
    session.remoteCache?.close();
    await session.pool.close();
    await session.videos.close();
    await session.remote.close();
  }
}
