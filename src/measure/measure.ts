import type { Browser } from 'playwright-core';
import { ImgpipeError, messageOf, systemCodeOf } from '../diagnostic.js';
import { PageSkippedError } from '../html/dom.js';
import type { PageMeasurements } from '../layout/measurements.js';
import type { RewriteContext } from '../rewrite/context.js';
import { readPage } from '../rewrite/page.js';
import type { Stylesheets } from '../rewrite/stylesheets.js';
import { machineCapacity } from '../workers/capacity.js';
import { MeasurementCache, type Outcome } from './cache.js';
import { DraftRewriter } from './draft.js';
import { PageMeasurer } from './page-measurer.js';
import { Contents } from './served-files.js';
import { Tab } from './tab.js';

const MAX_TABS = 6;

function reportOutcomes({ report, files }: RewriteContext, outcomes: [string, Outcome][]): void {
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

/** What a browser says of each page that it can measure. The browser starts only if some page has changed. */
export async function measurePages(
  site: RewriteContext,
  stylesheets: Stylesheets,
  pages: string[],
  launch: () => Promise<Browser>,
): Promise<Map<string, PageMeasurements>> {
  const { settings, signal, emit, files } = site;
  const contents = new Contents(site);
  const shared = {
    contents,
    rehearsal: new DraftRewriter(site, stylesheets),
    records: new MeasurementCache(site, contents),
  };
  const outcomes = pages.map((page): [string, Outcome] => [page, {}]);
  const waiting = outcomes.values();
  let launched: Promise<Browser> | undefined;
  let done = 0;
  const start = async (): Promise<Browser> => {
    signal?.throwIfAborted();
    const earlier = launched;
    // A browser that one page brought down is started again for the rest.
    if (!earlier || (!(await earlier).isConnected() && launched === earlier)) launched = launch();
    return launched as Promise<Browser>;
  };
  const stop = (): Promise<void> | undefined => launched?.then((browser) => browser.close()).catch(() => {});

  const work = async (): Promise<void> => {
    const tab = new Tab(start, settings);
    try {
      for (const entry of waiting) {
        const [page] = entry;
        try {
          entry[1] = await new PageMeasurer({ ...shared, tab }, page, readPage(files, page).original.text).run();
        } catch (error) {
          if (error instanceof ImgpipeError) throw error;
          // A page that cannot be read is reported when its turn comes to be rewritten.
          if (!(error instanceof PageSkippedError) && !systemCodeOf(error))
            entry[1] = { failure: messageOf(error).split('\n')[0] };
        }
        signal?.throwIfAborted();
        if (launched) emit({ type: 'progress', done: ++done, total: pages.length });
        else done++;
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
  shared.records.prune();
  reportOutcomes(site, outcomes);
  return new Map(outcomes.flatMap(([page, { measurements }]) => (measurements ? [[page, measurements]] : [])));
}
