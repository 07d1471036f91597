import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { hasImageExtension } from '../base/formats.js';
import { SeenDiagnostics } from '../base/report-once.js';
import { PageChecker } from '../check/page-checker.js';
import { checkLocation, listMedia, reportUncheckedLinks } from '../check/rules/locations.js';
import type { PageWeight } from '../check/weights.js';
import type { RunOptions } from '../config/settings.js';
import type { RunResult, Session } from '../media/session.js';
import { withSiteAddress } from '../page/site/address/find-address.js';
import { exclusionMatcher, selectPages, servedPages } from '../page/site/selection.js';
import { SiteFiles } from '../page/site/web-root.js';
import { runOnFinishedSite } from './run-on-site.js';

export interface CheckOptions extends Omit<RunOptions, 'dryRun'> {
  /** With this, a warning makes `ok` false too. */
  strict?: boolean;
  /** A self-contained HTML report is written to this file. */
  report?: string;
}

export interface CheckResult extends RunResult {
  pages: number;
  /** The number of image files in the site, used or not. */
  images: number;
  /** Each page has an entry here, in order of path. */
  weights: PageWeight[];
}

async function checkSite(run: Session, options: CheckOptions): Promise<Omit<CheckResult, keyof RunResult>> {
  const findings = new SeenDiagnostics();
  // Each finding is reported once, though many pages may lead to the same line of a stylesheet.
  run.filterEvents((event) => (event.type !== 'diagnostic' || findings.add(event) ? event : undefined));
  const files = new SiteFiles(run);
  const session = withSiteAddress(run, files);
  const { settings, signal, emit } = session;
  const reportFile = options.report === undefined ? undefined : path.resolve(settings.cwd, options.report);
  files.reportSkipped();
  const pages = selectPages(
    settings,
    servedPages(files).filter((page) => files.fileOf(page) !== reportFile),
    'check',
  );
  const checker = new PageChecker(session, files, exclusionMatcher(settings));
  const listing = listMedia(files);
  const published = new Set(listing.files);

  let done = 0;
  const step = async (work: () => Promise<void>): Promise<void> => {
    await setImmediate();
    signal?.throwIfAborted();
    await work();
    emit({ type: 'progress', done: ++done, total: pages.length + published.size });
  };
  for (const page of pages) await step(() => checker.check(page));
  for (const notice of checker.unweighed.notices()) session.report(notice);
  for (const path of [...pages, ...files.stylesheets]) files.verifyPrecompressed(path);
  const { used, outside } = checker.images;
  reportUncheckedLinks(session, files, listing.links, outside);
  for (const image of used.keys()) published.add(image);
  for (const image of published) {
    await step(async () => {
      if (!settings.keepsLocation(image)) await checkLocation(session, files, image, used.get(image));
    });
  }

  const { weights, title } = checker;
  if (reportFile !== undefined) {
    const { writeReport } = await import('../check/report/write.js');
    await writeReport(session, reportFile, { title, weights, findings: findings.list() });
  }
  const images = [...published].filter((path) => used.has(path) || hasImageExtension(path)).length;
  return { pages: pages.length, images, weights: weights.pages };
}

/** Audits the images of the site in `site`, and changes nothing in it. */
export async function check(options: CheckOptions = {}): Promise<CheckResult> {
  const { strict = false, report: _, ...rest } = options;
  // A dry run keeps even the cache and abandoned temporary files as they are.
  const result = await runOnFinishedSite({ ...rest, dryRun: true }, (session) => checkSite(session, options));
  return { ...result, ok: result.ok && !(strict && result.diagnostics.some(({ level }) => level === 'warn')) };
}
