// Builds the output folder for a rewrite, and also puts its files in the site if `output` lies elsewhere.

import { realPath } from '../../base/paths.js';
import { assertApart } from '../../config/settings.js';
import type { Session } from '../../media/session.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { type SyncResult, syncFolder } from '../../mirror/sync.js';
import type { SiteFiles } from '../../page/site/web-root.js';

/** The summary is that of the output folder, and the images are those in the site. */
export async function syncSiteMirror(
  session: Session,
  files: SiteFiles,
  sources: SourceList,
  { keepsManifest = false } = {},
): Promise<Pick<SyncResult, 'summary' | 'images' | 'manifest'>> {
  const { output, outputPath, source } = session.settings;
  const folder = files.fileOf(outputPath);
  const isElsewhere = realPath(folder) !== realPath(output);
  if (isElsewhere) assertApart({ source, 'the folder for outputUrl': folder });
  const options = { keepEmpty: true, keepsManifest };
  const built = await syncFolder(session, sources, { ...options, folder: output, anchor: output });
  if (!isElsewhere) return built;
  // The second folder meets the same sources, and has only its own troubles to add.
  const report: Session['report'] = (diagnostic) => diagnostic.file?.startsWith(folder) && session.report(diagnostic);
  const { images, manifest } = await syncFolder({ ...session, report, emit: () => {} }, sources, {
    ...options,
    folder,
    anchor: files.root,
  });
  return { summary: built.summary, images, manifest };
}
