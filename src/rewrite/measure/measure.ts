// The entry point of measuring: shares the pages among browser tabs, and reports those that could not be measured.
import type { Browser } from 'playwright-core';
import { ImgpipeError, messageOf, systemCodeOf } from '../../base/diagnostic.js';
import { machineCapacity } from '../../media/workers/capacity.js';
import { PageSkippedError } from '../../page/html/dom.js';
import type { PageMeasurements } from '../../page/layout/measurements.js';
import { readPage } from '../../page/site/read-page.js';
import type { RewriteContext } from '../site-rewriter.js';
import { MeasurementCache, type MeasuringOutcome } from './cache.js';
import { DraftRewriter } from './draft.js';
import { PageMeasurer } from './page-measurer.js';
import { ServedFiles } from './served-files.js';
import { Tab } from './tab.js';

const MAX_TABS = 6;

function reportOutcomes({ report, files }: RewriteContext, outcomes: Map<string, MeasuringOutcome>): void {
  const named = new Set<string>();
  for (const [page, { failure, missed = [] }] of outcomes) {
    const file = files.fileOf(page);
    if (failure)
      report({ level: 'warn', code: 'not-measured', file, message: `is rewritten without measuring, as ${failure}.` });
    const hosts = [...new Set(missed.map((url) => new URL(url).host))].filter((host) => !named.has(host));
    for (const host of hosts) named.add(host);
    const message = `was measured without the scripts from ${hosts.join(', ')}, and a script of its own then failed. If that bears on the layout, add the host to html.measure.allow.`;
    if (hosts.length > 0) report({ level: 'info', code: 'host-blocked', file, message });
  }
}

/** Returns the measurements of each page that can be measured. The browser starts only if some page has changed. */
export async function measurePages(
  site: RewriteContext,
  pages: string[],
  launch: () => Promise<Browser>,
): Promise<Map<string, PageMeasurements>> {
  const { settings, signal, emit, files } = site;
  const servedFiles = new ServedFiles(site);
  const shared = {
    servedFiles,
    drafter: new DraftRewriter(site),
    cache: new MeasurementCache(site, servedFiles),
  };
  const outcomes = new Map<string, MeasuringOutcome>(pages.map((page) => [page, {}]));
  const waiting = pages.values();
  let launched: Promise<Browser> | undefined;
  let done = 0;
  const start = async (): Promise<Browser> => {
    signal?.throwIfAborted();
    const earlier = launched;
    // If one page crashed the browser, it is started again for the rest.
    if (!earlier || (!(await earlier).isConnected() && launched === earlier)) launched = launch();
    return launched as Promise<Browser>;
  };
  const stop = (): Promise<void> | undefined => launched?.then((browser) => browser.close()).catch(() => {});

  const work = async (): Promise<void> => {
    const tab = new Tab(start, settings);
    try {
      // All tabs read from the one iterator, so each page is taken once.
      for (const page of waiting) {
        try {
          const measurer = new PageMeasurer({ ...shared, tab }, page, readPage(files, page).original.text);
          outcomes.set(page, await measurer.run());
        } catch (error) {
          if (error instanceof ImgpipeError) throw error;
          // A page that cannot be read is reported when its turn comes to be rewritten.
          if (!(error instanceof PageSkippedError) && !systemCodeOf(error))
            outcomes.set(page, { failure: messageOf(error).split('\n')[0] });
        }
        signal?.throwIfAborted();
        done++;
        if (launched) emit({ type: 'progress', done, total: pages.length });
      }
    } finally {
      await tab.close();
    }
  };
  signal?.addEventListener('abort', stop);
  const ends = await Promise.allSettled(Array.from({ length: Math.min(MAX_TABS, machineCapacity().workers) }, work));
  signal?.removeEventListener('abort', stop);
  await stop();
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
  shared.cache.prune();
  reportOutcomes(site, outcomes);
  const measured = new Map<string, PageMeasurements>();
  for (const [page, { measurements }] of outcomes) if (measurements) measured.set(page, measurements);
  return measured;
}
