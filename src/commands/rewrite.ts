import { checkCdnSetup } from '../config/cdn.js';
import { assertApart, type RunOptions } from '../config/settings.js';
import type { ImageSummary, RewriteSummary } from '../events.js';
import { readHostPolicies } from '../html/host-policies.js';
import type { PageMeasurements } from '../layout/measurements.js';
import { scanSource } from '../mirror/build-mirror.js';
import { assertManifestSupported, readManifest, toManifest } from '../mirror/output/manifest-file.js';
import { isFolder, realPath } from '../paths.js';
import { Catalog } from '../rewrite/assets/catalog.js';
import { MirrorIndex } from '../rewrite/assets/mirror-index.js';
import { syncSiteMirror } from '../rewrite/assets/site-mirror.js';
import { UsedVariants } from '../rewrite/assets/used-variants.js';
import { VideoIndex } from '../rewrite/assets/video-index.js';
import { prefetchRemoteFiles } from '../rewrite/prefetch.js';
import { type RewriteContext, SiteRewriter } from '../rewrite/site-rewriter.js';
import type { RunResult, Session } from '../session.js';
import { withSiteAddress } from '../site/address/find-address.js';
import { exclusionMatcher, selectPagesToRewrite } from '../site/selection.js';
import { StylesheetLoader } from '../site/stylesheets.js';
import { ADOPTED_FOLDER, SiteFiles } from '../site/web-root.js';
import { runOnSite } from './run-on-site.js';

export interface RewriteResult extends RunResult, RewriteSummary {}

/** With `variants: 'used'`, this makes the mirror files only, and `used` makes the rest later. */
async function prepareMirror(
  session: Session,
  files: SiteFiles,
): Promise<{ index: MirrorIndex; videos: VideoIndex; summary?: ImageSummary; used?: UsedVariants }> {
  const { settings } = session;
  const folder = files.fileOf(settings.outputPath);
  if (!isFolder(settings.source)) {
    const message = 'is not a folder, so no image is mirrored. Put your images there, or correct source.';
    if (settings.isSourceNamed)
      session.report({ level: 'warn', code: 'source-missing', file: settings.source, message });
    const stored = readManifest(folder);
    const videos = new VideoIndex(toManifest(stored.images, [...stored.videos]), [], settings);
    const images = [...stored.images].map(([mirror, entry]) => ({ mirror, entry }));
    return { index: new MirrorIndex(images, [], settings), videos };
  }
  const tree = scanSource(session);
  if (settings.variants === 'used') {
    const used = new UsedVariants(session, files, tree);
    const index = new MirrorIndex(await used.makeMirrorFiles(), tree.paths(), settings);
    return { index, videos: new VideoIndex(used.manifest, tree.paths(), settings), used };
  }
  const { summary, images, manifest } = await syncSiteMirror(session, files, tree);
  const videos = new VideoIndex(manifest, tree.paths(), settings);
  return { index: new MirrorIndex(images, tree.paths(), settings), videos, summary };
}

/** Throws if the folder for adopted images overlaps a folder of the user's, or is from a later imgpipe. */
function assertAdoptedFolderUsable({ settings: { source, output } }: Session, files: SiteFiles): void {
  const folder = files.fileOf(ADOPTED_FOLDER);
  assertApart({ source, "the adopted images' folder": folder });
  if (realPath(output) !== realPath(files.root)) assertApart({ output, "the adopted images' folder": folder });
  assertManifestSupported(folder);
}

async function rewriteSite(run: Session): Promise<RewriteSummary> {
  // `build` never sees the address that the site's files give, so a CDN's URLs must not rely on it.
  checkCdnSetup(run.settings, run.report);
  const files = new SiteFiles(run);
  const session = withSiteAddress(run, files);
  const { settings } = session;
  // Everything that can refuse the run comes before the first change to a file.
  const isExcluded = exclusionMatcher(settings);
  files.reportSkipped();
  const pages = selectPagesToRewrite(settings, files);
  assertAdoptedFolderUsable(session, files);
  const launch = settings.html.measure && (await import('../measure/find-browser.js')).locateBrowser(settings.cwd);

  const mirror = await prepareMirror(session, files);
  const context: RewriteContext = {
    ...session,
    files,
    catalog: new Catalog(session, files, mirror.index),
    videoIndex: mirror.videos,
    stylesheetLoader: new StylesheetLoader(files, settings, session.remote),
    hostPolicies: readHostPolicies(settings),
    isExcluded,
    usedVariants: mirror.used,
  };
  if (!settings.remote.allow.isEmpty) await prefetchRemoteFiles(context, pages);
  let measurements = new Map<string, PageMeasurements>();
  if (launch) {
    const { measurePages } = await import('../measure/measure.js');
    measurements = await measurePages(context, pages, launch);
  }
  const { adopted, ...counts } = await new SiteRewriter(context).run(new Set(pages), measurements);
  return {
    mirrored: mirror.used ? await mirror.used.finish() : mirror.summary,
    adopted,
    pages: pages.length,
    measured: measurements.size,
    filesChanged: files.changed.size,
    ...counts,
  };
}

/** Runs `build` if `source` exists, then rewrites the pages and stylesheets in `site`. */
export function rewrite(options: RunOptions = {}): Promise<RewriteResult> {
  return runOnSite(options, rewriteSite);
}
