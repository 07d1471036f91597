import { setImmediate } from 'node:timers/promises';
import { assertApart, type RunOptions } from '../config/settings.js';
import type { ImageSummary, RewriteSummary } from '../events.js';
import { digest } from '../files/digest.js';
import { readHostPolicy } from '../html/csp.js';
import { buildMirror, scanSource } from '../mirror/build-mirror.js';
import { assertManifestSupported, readManifest } from '../mirror/output/manifest-file.js';
import { syncFolder } from '../mirror/sync.js';
import { isFolder, realPath } from '../paths.js';
import { Catalog } from '../rewrite/assets/catalog.js';
import { MirrorIndex } from '../rewrite/assets/mirror-index.js';
import { PageVariants } from '../rewrite/assets/page-variants.js';
import type { RewriteContext } from '../rewrite/context.js';
import { readPage } from '../rewrite/page.js';
import { type PagePlan, PagePlanner, renderPlan } from '../rewrite/page-planner.js';
import { Stylesheets } from '../rewrite/stylesheets.js';
import { type RunResult, runOnce, type Session } from '../session.js';
import { exclusionMatcher, selectPages } from '../site/selection.js';
import { ADOPTED_FOLDER, SiteFiles } from '../site/web-root.js';

export interface RewriteResult extends RunResult, RewriteSummary {}

/** Builds the mirror, and also publishes it in the site if `output` lies elsewhere. */
async function prepareMirror(
  session: Session,
  files: SiteFiles,
): Promise<{ index: MirrorIndex; summary?: ImageSummary }> {
  const { settings } = session;
  const folder = files.fileOf(settings.outputPath);
  if (!isFolder(settings.source)) {
    const message = 'is not a folder, so no image is mirrored. Put your images there, or correct source.';
    if (settings.isSourceNamed)
      session.report({ level: 'warn', code: 'source-missing', file: settings.source, message });
    const images = [...readManifest(folder).images].map(([mirror, entry]) => ({ mirror, entry }));
    return { index: new MirrorIndex(images, [], settings) };
  }
  const isElsewhere = realPath(folder) !== realPath(settings.output);
  if (isElsewhere) assertApart({ source: settings.source, 'the folder for outputUrl': folder });
  const tree = scanSource(session);
  const { summary, ...built } = await buildMirror(session, tree);
  // The second pass meets the same sources, and has only its own folder's troubles to add.
  const report: Session['report'] = (diagnostic) => diagnostic.file?.startsWith(folder) && session.report(diagnostic);
  const { images } = isElsewhere
    ? await syncFolder({ ...session, report, emit: () => {} }, tree, { folder, anchor: files.root, keepEmpty: true })
    : built;
  return { index: new MirrorIndex(images, tree.paths(), settings), summary };
}

async function rewriteSite(session: Session): Promise<RewriteSummary> {
  const { settings, signal } = session;
  const isExcluded = exclusionMatcher(settings);

  const files = new SiteFiles(session);
  const wanted = new Set(selectPages(settings, files.pages, 'rewrite'));
  for (const [name, folder] of Object.entries({ source: settings.source, output: settings.output })) {
    if (realPath(folder) !== realPath(files.root) || name === 'source')
      assertApart({ [name]: folder, "the adopted images' folder": files.fileOf(ADOPTED_FOLDER) });
  }
  assertManifestSupported(files.fileOf(ADOPTED_FOLDER));

  const launch = settings.html.measure && (await import('../measure/find-browser.js')).locateBrowser(settings.cwd);

  const mirror = await prepareMirror(session, files);
  const [catalog, adoption] = [new Catalog(session, files, mirror.index), new PageVariants(session, files)];
  const site: RewriteContext = {
    ...session,
    files,
    catalog,
    adoption,
    hostPolicy: readHostPolicy(settings),
    isExcluded,
    preloaded: new Set(),
  };
  const stylesheets = new Stylesheets(site);
  const measurements = launch
    ? await (await import('../measure/measure.js')).measurePages(site, stylesheets, [...wanted], launch)
    : undefined;

  const planner = new PagePlanner(site, stylesheets);

  // A page is written at once unless it waits for variants. Then only its plan is kept, and it is read again later.
  const waiting: { page: string; hash: string; plan: Pick<PagePlan, 'changes' | 'head'> }[] = [];
  let tags = 0;
  for (const page of files.pages) {
    await setImmediate();
    signal?.throwIfAborted();
    try {
      const { current, original } = readPage(files, page);
      if (!wanted.has(page)) planner.protect(page, original.text);
      const plan = wanted.has(page)
        ? await planner.plan(page, original.text, measurements?.get(page))
        : { changes: [], head: undefined, images: [] };
      tags += plan.images.length;
      if (plan.changes.some(({ isWaiting }) => isWaiting)) waiting.push({ page, hash: digest(original.bytes), plan });
      else files.write(page, original.splice(renderPlan(plan)), current);
    } catch (error) {
      signal?.throwIfAborted();
      if (wanted.has(page)) files.fail('read', page, error);
      // What such a page uses is not known, so nothing may be pruned; but it was not asked for, and is no error.
      else files.hasFailed = true;
    }
  }
  await stylesheets.plan();
  catalog.saveIndex();
  const adopted = await adoption.publish(catalog.keys);

  for (const { page, hash, plan } of waiting) {
    try {
      const { current, original } = readPage(files, page);
      if (digest(original.bytes) !== hash)
        throw new Error('it changed while imgpipe was running. Run `imgpipe rewrite` again');
      files.write(page, original.splice(renderPlan(plan)), current);
    } catch (error) {
      files.fail('write', page, error);
    }
  }
  stylesheets.write();
  stylesheets.pruneGenerated();
  return {
    mirrored: mirror.summary,
    adopted: adopted.summary,
    pages: wanted.size,
    measured: measurements?.size ?? 0,
    filesChanged: files.changed.size,
    tags,
  };
}

/** Runs `build` if `source` exists, then rewrites the pages and stylesheets in `site`. */
export function rewrite(options: RunOptions = {}): Promise<RewriteResult> {
  return runOnce(options, rewriteSite);
}
