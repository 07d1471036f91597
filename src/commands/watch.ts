import { statSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { configFileOf, loadSettings, type RunOptions, type Settings } from '../config/settings.js';
import { ImgpipeError, messageOf } from '../diagnostic.js';
import type { Emit } from '../events.js';
import { signatureOf } from '../files/hash-index.js';
import type { Manifest } from '../manifest.js';
import { assertManifestSupported } from '../mirror/output/manifest-file.js';
import type { LiveMirror } from '../mirror/watch/live-mirror.js';
import { openSession } from '../session.js';
import { Pool } from '../workers/pool.js';

export interface WatchOptions extends Omit<RunOptions, 'dryRun'> {
  /** Look for changes on a timer, for mounts that give no file events. */
  poll?: boolean;
}

export interface Watcher {
  /** Resolves once every mirror file exists, or the watcher is closed. */
  ready: Promise<void>;
  /** Resolves when the watcher has stopped, and rejects if a fault of its own stopped it. */
  closed: Promise<void>;
  /** The manifest as it stands. */
  manifest(): Manifest;
  /**
   * For a dev server: the file to send for a path under `output`. One that is still to be made jumps the queue, and is
   * waited for. A HEIC, RAW or TIFF source gives its mirror. Undefined if there is no such file.
   */
  fileFor(path: string): Promise<string | undefined>;
  close(): Promise<void>;
}

const CONFIG_CHECK_MS = 300;

function configSignature(options: RunOptions): string {
  const file = configFileOf(options);
  try {
    return file ? `${file} ${signatureOf(statSync(file))}` : '';
  } catch {
    return '';
  }
}

function deferred(): { promise: Promise<void>; resolve: () => void; reject: (error: unknown) => void } {
  const handlers = { resolve: (): void => {}, reject: (_: unknown): void => {} };
  const promise = new Promise<void>((resolve, reject) => Object.assign(handlers, { resolve, reject }));
  return { promise, ...handlers };
}

/** Brings `output` up to date with `source`, and keeps it so until it is closed or `signal` aborts. */
export async function watch(options: WatchOptions = {}): Promise<Watcher> {
  const { poll = false, ...runOptions } = options;
  const load = (): Promise<Settings> => loadSettings({ ...runOptions, dryRun: false });
  const emit: Emit = (event) => options.onEvent?.(event);
  let seen = configSignature(options);
  let settings = await load();
  const { LiveMirror } = await import('../mirror/watch/live-mirror.js');
  const pool = new Pool();
  const [ready, closed] = [deferred(), deferred()];
  let isReady = false;
  let stopping: Promise<void> | undefined;
  let reloading = Promise.resolve();

  const onReady = (): void => {
    if (isReady) return;
    isReady = true;
    mirror.writeManifest();
    emit({ type: 'ready' });
    ready.resolve();
  };
  const start = (): LiveMirror =>
    new LiveMirror(openSession(settings, emit, { pool }), {
      poll,
      onReady,
      onError: (error) => void stop(error),
    });
  let mirror = start();
  pool.keepWarm();

  const reload = async (signature: string): Promise<void> => {
    try {
      const next = await load();
      assertManifestSupported(next.output);
      if (stopping) return;
      await mirror.close();
      settings = next;
      mirror = start();
      emit({ type: 'config', file: next.configFile ?? next.cwd });
    } catch (error) {
      // The next save may have begun while the file was read, and that one gets its own turn.
      await pause(CONFIG_CHECK_MS);
      if (configSignature(options) !== signature) return;
      const { code = 'config-unreadable', file = settings.configFile } = error instanceof ImgpipeError ? error : {};
      if (!stopping)
        emit({
          type: 'diagnostic',
          level: 'error',
          code,
          file,
          message: `${messageOf(error)} The last good config stays in use.`,
        });
    }
  };
  // The file is read once it has stood still for one check, as editors save in several steps.
  let applied = seen;
  const configTimer = setInterval(() => {
    const [before, now] = [seen, configSignature(options)];
    seen = now;
    if (now !== before || now === applied) return;
    applied = now;
    reloading = reloading.then(() => reload(now));
  }, CONFIG_CHECK_MS);

  const fileFor = async (path: string): Promise<string | undefined> => {
    await reloading;
    const asked = mirror;
    const file = stopping ? undefined : await asked.fileFor(path);
    // A new config ends the wait, and the question then goes to the mirror that follows.
    await reloading;
    return file ?? (asked === mirror ? undefined : fileFor(path));
  };

  const onAbort = (): void => void stop();
  function stop(error?: unknown): Promise<void> {
    stopping ??= (async () => {
      clearInterval(configTimer);
      options.signal?.removeEventListener('abort', onAbort);
      await reloading;
      await mirror.close();
      await pool.close();
      ready.resolve();
      if (error) closed.reject(error);
      else closed.resolve();
    })();
    return stopping;
  }
  options.signal?.addEventListener('abort', onAbort);
  if (options.signal?.aborted) onAbort();
  return {
    ready: ready.promise,
    closed: closed.promise,
    manifest: () => mirror.reconciler.manifest(),
    fileFor,
    close: () => stop(),
  };
}
