// The site's address is sought before the mirror is built, and the first run has to find the same one as the second.
import { formatOfName, withoutExtension } from '../../../base/formats.js';
import { childOf, isFolder } from '../../../base/paths.js';
import type { Session } from '../../../media/session.js';
import { scanSource } from '../../../mirror/build-mirror.js';
import type { SiteFiles } from '../web-root.js';

/** Returns the site path of each source, without its extension, because its mirror file may have another. */
function mirroredStems(session: Session): Set<string> {
  const { source, outputPath } = session.settings;
  // It is for the build to report the troubles of the source folder.
  const sources = isFolder(source) ? [...scanSource({ ...session, report: () => {} }).paths()] : [];
  return new Set(sources.map((path) => withoutExtension(childOf(outputPath, path)).normalize()));
}

/** Returns a test of whether the site has a file, or will have it once the mirror is built. */
export function expectedFiles(session: Session, files: SiteFiles): (sitePath: string) => boolean {
  const existing = new Set(files.all.map((file) => file.normalize()));
  let stems: Set<string> | undefined;
  return (sitePath) => {
    if (existing.has(sitePath)) return true;
    if (!formatOfName(sitePath)) return false;
    stems ??= mirroredStems(session);
    return stems.has(withoutExtension(sitePath));
  };
}
