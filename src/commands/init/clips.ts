// Finds out whether `init` should turn `video` on.
import { isClipName } from '../../base/video-formats.js';
import type { Project } from '../../config/generators/project.js';
import { runFfmpeg } from '../../media/video/ffmpeg.js';

export const INSTALL_FFMPEG = 'The project has clips. To give them lighter files, install ffmpeg and set video: true.';

const FFMPEG_TIMEOUT_MS = 30_000;
/** These folders hold other people's packages, with their sample files. */
const PACKAGE_FOLDER = /(^|\/)(vendor|venv|bower_components)$/;

/** In a project, `.mts` is far more often TypeScript than a camcorder's clip. */
const isClip = (file: string): boolean => isClipName(file) && !file.endsWith('.mts');

export function holdsClips(project: Project, folder: string): boolean {
  const { files, folders } = project.list(folder);
  return files.some(isClip) || folders.some((inner) => !PACKAGE_FOLDER.test(inner) && holdsClips(project, inner));
}

export function hasFfmpeg(): Promise<boolean> {
  return runFfmpeg(['-version'], { program: 'ffmpeg', signal: AbortSignal.timeout(FFMPEG_TIMEOUT_MS) }).then(
    ({ ok }) => ok,
    () => false,
  );
}
