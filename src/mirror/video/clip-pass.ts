// Does the part of a pass over a name group that concerns one clip.
import type { Diagnostic } from '../../base/diagnostic.js';
import { filesOfVideo, type ManifestVideo, type VideoVariant } from '../../base/manifest.js';
import { foldName } from '../../base/paths.js';
import { videoHasLocation } from '../../media/video/location.js';
import type { VideoTarget } from '../../media/video/targets.js';
import type { Clip, HashedClip } from '../../media/workers/clip.js';
import type { OutputFolder } from '../output/output-folder.js';
import { ForeignFileError, writeFailure } from '../output/write-failure.js';
import { assessClip, type ClipAssessment, type ClipContext } from './assess-clip.js';
import { type PlannedFile, type PlannedVariant, planVideo } from './plan-video.js';

/** A clip that is in an output folder. `mirror` is the path of its H.264 file, and its key in the manifest. */
export interface PublishedVideo {
  mirror: string;
  entry: ManifestVideo;
}

/** The state of one clip after a pass over its name group. */
export interface ClipStatus extends ClipAssessment {
  clip: Clip;
  diagnostics: (Diagnostic & { changedAt?: number })[];
  planned: PlannedVariant[];
  video?: PublishedVideo;
  written: number;
  wroteMirror?: boolean;
}

/** Looks at a clip and names its files, but touches none. The result is undefined if the clip has vanished. */
export function planClip(clip: Clip, context: ClipContext): ClipStatus | undefined {
  const assessment = assessClip(clip, context);
  if (!assessment) return undefined;
  const { ready, changedAt } = assessment;
  return {
    ...assessment,
    clip,
    diagnostics: assessment.diagnostics.map((diagnostic) =>
      diagnostic.file ? { ...diagnostic, changedAt } : diagnostic,
    ),
    planned: ready ? planVideo(ready.hashed, ready.targets, context.session.cache) : [],
    written: 0,
  };
}

/** Returns what is left on disk of the last good output of a clip. */
export function keptVideo(last: PublishedVideo | undefined, outputFolder: OutputFolder): PublishedVideo | undefined {
  const isWhole = (variant: VideoVariant): boolean =>
    filesOfVideo({ variants: [variant] }).every(({ path, hash }) => outputFolder.hashAt(path) === hash);
  const variants = last?.entry.variants.filter(isWhole) ?? [];
  return last && variants[0]?.path === last.mirror ? { ...last, entry: { ...last.entry, variants } } : undefined;
}

/** Returns whether the file is now in place. */
function publishFile(status: ClipStatus, file: PlannedFile, group: string, outputFolder: OutputFolder): boolean {
  const { path: source, hash } = status.hashed as HashedClip;
  const sourceHash = foldName(file.path) === foldName(source) ? hash : undefined;
  try {
    const result = outputFolder.ensure(group, { ...file, source, sourceHash });
    if (result === 'written') status.written++;
    if (result === 'written' && file === status.planned[0]?.files[0]) status.wroteMirror = true;
    return result !== 'unavailable';
  } catch (error) {
    const changedAt = error instanceof ForeignFileError ? error.changedAt : undefined;
    status.hasFailed = true;
    status.diagnostics.push({ ...writeFailure(outputFolder.fileOf(file.path), error), changedAt });
    return false;
  }
}

/** Writes the planned files of a clip that is ready. `poster` is the path of its poster's mirror file. */
export function publishClip(
  status: ClipStatus,
  poster: string | undefined,
  group: string,
  outputFolder: OutputFolder,
): PublishedVideo | undefined {
  const { ready, clip, planned } = status;
  const variants = planned
    .filter(({ files }) => files.every((file) => publishFile(status, file, group, outputFolder)))
    .map(({ variant }) => variant);
  const [mirror] = variants;
  if (!ready || mirror?.format !== 'h264') return undefined;
  const { width, height, hasAudio } = ready.targets.find(({ format }) => format === 'h264') as VideoTarget;
  const extras = Object.entries({ poster, ...clip.notes }).filter(([, value]) => value !== undefined);
  const facts = { source: clip.path, width, height, duration: ready.info.duration, audio: hasAudio };
  return { mirror: mirror.path, entry: { ...facts, ...Object.fromEntries(extras), variants } };
}

/** A generator that copies `source` into the site also publishes the clips as they were shot. */
export function findPublishedClips(paths: string[], outputFolder: OutputFolder): Diagnostic[] {
  const isLocated = (file: string): boolean => {
    try {
      return videoHasLocation(file);
    } catch {
      return false;
    }
  };
  const message =
    'is a copy of a source, and tells where it was shot. Stop your site generator from copying source, and delete this file.';
  const copies = paths.map((path) => outputFolder.fileOf(path)).filter(isLocated);
  return copies.map((file) => ({ level: 'warn', code: 'location-published', file, message }));
}
