import { evict } from '../../cache/evict.js';
import { messageOf, systemCodeOf } from '../../diagnostic.js';
import { formatOfName } from '../../formats.js';
import { MANIFEST_NAME } from '../../manifest.js';
import { folderOf, foldName, isFolder, nameOf } from '../../paths.js';
import type { Session } from '../../session.js';
import { isSafePath, nameGroupOf } from '../plan/names.js';
import { Reconciler } from '../reconcile/reconciler.js';
import { type Changes, SourceTree } from '../sources/scan.js';
import { isSidecar } from '../sources/sidecar.js';
import { FolderWatcher } from './folder-watcher.js';
import { PendingRequests } from './pending-requests.js';

interface LiveOptions {
  poll: boolean;
  onReady: () => void;
  onError: (error: unknown) => void;
}

/** Quiet time after a path's last event. A file that is still incomplete then fails to decode, and is waited for. */
const SETTLE_MS = 30;
const TICK_MS = 500;
const MANIFEST_MS = 300;
/** A sweep may take this share of the time between sweeps. */
const POLL_LOAD = 0.1;

/** Feeds file events to a reconciler, under one version of the config. An event is only ever a hint to look. */
export class LiveMirror {
  readonly reconciler: Reconciler;
  readonly #session: Session;
  readonly #options: LiveOptions;
  readonly #tree: SourceTree;
  readonly #requests: PendingRequests;
  readonly #hints = { source: new Map<string, number>(), output: new Map<string, number>() };
  readonly #ticker: NodeJS.Timeout;
  #watchers: FolderWatcher[] = [];
  #settleTimer: NodeJS.Timeout | undefined;
  #manifestTimer: NodeJS.Timeout | undefined;
  #sweep = { startedAt: 0, nextAt: 0 };
  #isPolling: boolean;
  #hasSource = true;
  #isIdleDue = true;
  #hasEvicted = false;

  constructor(session: Session, options: LiveOptions) {
    const { source, output } = session.settings;
    [this.#options, this.#isPolling] = [options, options.poll];
    const emit: Session['emit'] = (event) => {
      this.#isIdleDue = true;
      session.emit(event);
    };
    this.#session = { ...session, emit, report: (diagnostic) => emit({ type: 'diagnostic', ...diagnostic }) };
    this.#tree = new SourceTree(session.settings, this.#session.report);
    const { onError } = options;
    this.reconciler = new Reconciler(this.#session, this.#tree, {
      folder: output,
      anchor: output,
      isLive: true,
      onQuiet: () => this.#onQuiet(),
      onVisit: (group) => this.#requests.onVisit(group),
      onError,
    });
    this.#requests = new PendingRequests(this.reconciler, this.#tree);
    this.#rescan({ isUrgent: false });
    const watchFolder = (side: 'source' | 'output', root: string): FolderWatcher =>
      new FolderWatcher(root, {
        followLinks: side === 'source',
        onHint: (relative) => this.#addHint(side, relative),
        onReset: () => this.#addHint(side, ''),
        onFailure: (error) => this.#fallBack(error),
      });
    if (!options.poll) this.#watchers = [watchFolder('source', source), watchFolder('output', output)];
    this.reconciler.outputFolder.onWrite = () => {
      this.#watchers[1]?.expectRoot();
      // A new caption changes only the manifest, and sends no event.
      this.#isIdleDue = true;
    };
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
  }

  async close(): Promise<void> {
    for (const timer of [this.#ticker, this.#settleTimer, this.#manifestTimer]) clearTimeout(timer);
    this.reconciler.close();
    this.#requests.close();
    this.writeManifest();
    this.reconciler.saveRecords({ isFinal: true });
    await Promise.all(this.#watchers.map((watcher) => watcher.close()));
  }

  /** The source may have been saved a moment ago, so this looks for itself and does not wait for an event. */
  async fileFor(relative: string): Promise<string | undefined> {
    if (relative === MANIFEST_NAME) {
      this.writeManifest();
      return this.#hasSource ? this.reconciler.outputFolder.fileOf(relative) : undefined;
    }
    if (!isSafePath(relative) || !formatOfName(relative)) return undefined;
    const [group = nameGroupOf(relative)] = this.reconciler.outputFolder.journal.claimantsOf(relative);
    if (this.#hasSource !== isFolder(this.#session.settings.source)) this.#rescan();
    this.#readSources([relative]);
    this.reconciler.prioritise(group);
    return this.#requests.add(group, relative);
  }

  #tick(): void {
    for (const watcher of this.#watchers) watcher.check();
    if (!this.#isPolling || this.#sweep.startedAt > 0 || performance.now() < this.#sweep.nextAt) return;
    this.#sweep.startedAt = performance.now();
    this.#rescan();
  }

  #fallBack(error: unknown): void {
    // A loop of links or a file that vanished is the scan's to report.
    if (this.#isPolling || /ELOOP|ENOENT|ENOTDIR/.test(systemCodeOf(error) ?? '')) return;
    this.#isPolling = true;
    for (const watcher of this.#watchers.splice(0)) void watcher.close();
    const message = `cannot be watched for events (${systemCodeOf(error) ?? messageOf(error)}), so it is polled. Raise the system's limit on file watches or open files, or pass --poll.`;
    this.#session.report({ level: 'warn', code: 'polling', file: this.#session.settings.source, message });
  }

  #addHint(side: 'source' | 'output', relative: string): void {
    this.#hints[side].set(relative, performance.now());
    this.#settleTimer ??= setTimeout(() => this.#takeHints(), SETTLE_MS + 1);
  }

  #takeHints(): void {
    const settled = (hints: Map<string, number>): string[] =>
      [...hints]
        .filter(([relative, at]) => performance.now() - at >= SETTLE_MS && hints.delete(relative))
        .map(([relative]) => relative);
    const [sources, outputs] = [settled(this.#hints.source), settled(this.#hints.output)];
    this.#settleTimer = this.#hasHints() ? setTimeout(() => this.#takeHints(), SETTLE_MS / 2) : undefined;
    if (sources.includes('') || (sources.length > 0 && this.#hasSource !== isFolder(this.#session.settings.source)))
      this.#rescan();
    else if (sources.length > 0) this.#readSources(sources);
    for (const relative of outputs) {
      if (formatOfName(relative))
        for (const group of this.reconciler.outputFolder.journal.claimantsOf(relative)) this.reconciler.mark(group);
      else if (relative !== MANIFEST_NAME) this.#markUnder(relative);
    }
    this.reconciler.wake();
  }

  #hasHints(): boolean {
    return this.#hints.source.size + this.#hints.output.size > 0;
  }

  #readSources(hints: string[]): void {
    const changes: Changes = { added: [], removed: [] };
    for (const folder of new Set(hints.map(folderOf))) this.#tree.scan(folder, { deep: false }, changes);
    for (const relative of hints) {
      // A folder may have been swapped for another of the same name.
      if (this.#tree.hasFolder(relative)) {
        this.#tree.scan(relative, { deep: true }, changes);
        this.#markUnder(relative);
      } else if (isSidecar(nameOf(relative))) this.#markUnder(folderOf(relative));
      else if (formatOfName(relative)) this.reconciler.prioritise(nameGroupOf(relative));
    }
    this.#applyChanges(changes);
  }

  #markUnder(folder: string): void {
    if (folder === '') this.reconciler.markAll();
    const prefix = `${foldName(folder)}/`;
    for (const group of this.#tree.nameGroups()) if (group.startsWith(prefix)) this.reconciler.mark(group);
  }

  #rescan({ isUrgent = true } = {}): void {
    const { source } = this.#session.settings;
    const hasSource = isFolder(source);
    if (this.#hasSource && !hasSource) {
      const message = 'does not exist. Its outputs stay as they are until it appears.';
      this.#session.report({ level: 'warn', code: 'source-missing', file: source, message });
    }
    this.#hasSource = hasSource;
    this.#applyChanges(this.#tree.scan('', { deep: true }), { isUrgent });
    this.reconciler.markAll();
  }

  #applyChanges({ added, removed }: Changes, { isUrgent = true } = {}): void {
    for (const relative of removed) this.reconciler.delayRemoval(nameGroupOf(relative));
    for (const relative of added) {
      const group = nameGroupOf(relative);
      this.reconciler.cancelDelay(group);
      if (isUrgent) this.reconciler.prioritise(group);
      else this.reconciler.mark(group);
    }
  }

  writeManifest(): void {
    clearTimeout(this.#manifestTimer);
    this.#manifestTimer = undefined;
    if (this.#hasSource) this.reconciler.writeManifest();
  }

  #onQuiet(): void {
    const { startedAt } = this.#sweep;
    if (startedAt > 0) this.#sweep = { startedAt: 0, nextAt: startedAt + (performance.now() - startedAt) / POLL_LOAD };
    const isSettled = !this.#hasHints() && !this.#watchers.some(({ isStarting }) => isStarting);
    const isIdle = isSettled && this.reconciler.unfinished.size === 0;
    if (isIdle) this.writeManifest();
    else this.#manifestTimer ??= setTimeout(() => this.writeManifest(), MANIFEST_MS);
    if (this.reconciler.lackingMirror.size === 0 && !this.#watchers[0]?.isStarting) this.#options.onReady();
    if (!isIdle || !this.#isIdleDue) return;
    this.#tidy();
    this.#session.emit({ type: 'idle', ...this.reconciler.summary() });
    this.#isIdleDue = false;
  }

  #tidy(): void {
    const { cache, settings, queue } = this.#session;
    queue.releaseDecoded();
    cache.retain(this.reconciler.saveRecords({ isFinal: false }));
    if (cache.bytesAdded <= (this.#hasEvicted ? settings.limits.cacheSize / 100 : 0)) return;
    evict(cache, settings.limits.cacheSize);
    this.#hasEvicted = true;
  }
}
