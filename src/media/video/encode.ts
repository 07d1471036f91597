// Has ffmpeg encode one target of a clip into a folder.
import { statSync } from 'node:fs';
import path from 'node:path';
import { argumentsFor, featuresFor, MEDIA_NAME } from './arguments.js';
import { tooLong, VideoError } from './error.js';
import { assertFeatures, causeOf, type RunOptions, runFfmpeg } from './ffmpeg.js';
import type { ClipInfo } from './probe.js';
import { clearHeading } from './sphere.js';
import type { VideoTarget } from './targets.js';

export interface Encode {
  file: string;
  info: ClipInfo;
  target: VideoTarget;
  /** These are all of the clip's targets, so that one message can name everything that ffmpeg lacks. */
  targets: VideoTarget[];
  maxSeconds: number;
}

/** A decoder logs these words when it has to skip or guess a part of the picture. */
const DAMAGE = /error while decoding|decoding error|error submitting packet|invalid nal|corrupt/i;
/** The encode goes this far past the limit of length, which shows that a clip is longer than it claims. */
const OVERRUN_SECONDS = 2;

/** Resolves with whether ffmpeg met damage in the clip, and worked around it. */
export async function encodeTarget(encode: Encode, run: RunOptions & { folder: string }): Promise<boolean> {
  const { file, info, target, targets, maxSeconds } = encode;
  let secondsDone = 0;
  const onProgress = (seconds: number): void => {
    secondsDone = seconds;
    run.onProgress?.(seconds);
  };
  const args = argumentsFor(file, info, target, maxSeconds + OVERRUN_SECONDS);
  const result = await runFfmpeg(args, target.format === 'frame' ? run : { ...run, onProgress });
  const isEmpty = !statSync(path.join(run.folder, MEDIA_NAME), { throwIfNoEntry: false })?.size;
  // The sound can outlast the picture, and no frame then follows the poster's time.
  if (isEmpty && target.time > 0) {
    const time = target.time > 1 ? target.time / 2 : 0;
    return encodeTarget({ ...encode, target: { ...target, time } }, run);
  }
  if (result.log.includes('No space left on device')) throw Object.assign(new Error(), { code: 'ENOSPC' });
  if (!result.ok || isEmpty) {
    const wanted = (of: VideoTarget[]): string[] => of.flatMap((one) => featuresFor(info, one));
    await assertFeatures(wanted([target]), wanted(targets), run);
    const message = `could not be converted by ffmpeg (${causeOf(result, file)}). Export it again as H.264 or HEVC.`;
    throw new VideoError('ffmpeg-failed', message);
  }
  if (secondsDone > maxSeconds + OVERRUN_SECONDS / 2) throw tooLong(maxSeconds);
  if (info.isSpherical && target.format !== 'frame')
    clearHeading(path.join(run.folder, MEDIA_NAME), target.format === 'vp9' ? 'webm' : 'mp4');
  // A camcorder's stream often starts or ends in the middle of a frame.
  return info.container !== 'mpegts' && DAMAGE.test(result.log);
}
