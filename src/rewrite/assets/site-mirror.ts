// Builds the output folder for a rewrite, and also puts its files in the site if `output` lies elsewhere.

import type { Report } from '../../base/events.js';
import { pathWithin, realPath } from '../../base/paths.js';
import { assertApart } from '../../config/settings.js';
import type { Session } from '../../media/session.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { type SyncOptions, type SyncResult, syncFolder } from '../../mirror/sync.js';
import type { SiteFiles } from '../../page/site/web-root.js';

/** The summary is that of the output folder, and the images are those in the site. */
export async function syncSiteMirror(
  session: Session,
  files: SiteFiles,
  sources: SourceList,
  { keepsManifest, emit, report = session.report }: Pick<SyncOptions, 'keepsManifest' | 'emit' | 'report'> = {},
): Promise<Pick<SyncResult, 'summary' | 'images' | 'manifest'>> {
  const { output, outputPath, site, source } = session.settings;
  const folder = files.fileOf(outputPath);
  const isElsewhere = realPath(folder) !== realPath(output);
  if (isElsewhere) assertApart({ source, 'the folder for outputUrl': folder });
  const isCopy = (file = ''): boolean => pathWithin(site, file) !== undefined && pathWithin(source, file) === undefined;
  // The mirror warns of a copy of a source that tells where it was taken, but a rewrite goes on to clean that copy.
  const reportUnlessCleaned: Report = (diagnostic) => {
    if (diagnostic.code !== 'location-published' || !isCopy(diagnostic.file)) report(diagnostic);
  };
  const options = { keepEmpty: true, keepsManifest, emit, report: reportUnlessCleaned };
  const built = await syncFolder(session, sources, { ...options, folder: output, anchor: output });
  if (!isElsewhere) return built;
  // The second folder meets the same sources, and has only its own troubles to add.
  const { images, manifest } = await syncFolder(session, sources, {
    ...options,
    folder,
    anchor: files.root,
    emit: () => {},
    report: (diagnostic) => diagnostic.file?.startsWith(folder) && reportUnlessCleaned(diagnostic),
  });
  return { summary: built.summary, images, manifest };
}
