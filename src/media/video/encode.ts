// Has ffmpeg encode one target of a clip into a folder.
import { statSync } from 'node:fs';
import path from 'node:path';
import type { OpenFile } from '../image/containers/top-boxes.js';
import { argumentsFor, featuresFor, MEDIA_NAME } from './arguments.js';
import { withOpenFile } from './container.js';
import { tooLong, VideoError } from './error.js';
import { assertFeatures, causeOf, type FfmpegOptions, hasMet, runFfmpeg } from './ffmpeg.js';
import type { ClipInfo } from './probe.js';
import type { VideoTarget } from './targets.js';

export interface Encode {
  file: string;
  info: ClipInfo;
  target: VideoTarget;
  /** All of the clip's targets, so that one message can name everything that ffmpeg lacks. */
  targets: VideoTarget[];
  maxSeconds: number;
}

/** The encode goes this far past the limit of length, which shows that a clip is longer than it claims. */
const OVERRUN_SECONDS = 2;

/** The picture's settings are near the start of imgpipe's files. */
const HEAD_BYTES = 4096;
/** The yaw follows the version of MP4's projection header, and the id and size of WebM's ProjectionPoseYaw. */
const YAW_FIELDS = {
  mp4: { before: Buffer.from('prhd\0\0\0\0'), length: 4 },
  webm: { before: Buffer.from('767388', 'hex'), length: 8 },
};

/** Takes the compass heading out of the projection that ffmpeg carries over from a 360° clip. */
function clearHeading(file: OpenFile, container: keyof typeof YAW_FIELDS): void {
  const { before, length } = YAW_FIELDS[container];
  const at = file.read(0, HEAD_BYTES).indexOf(before);
  if (at >= 0) file.write(at + before.length, Buffer.alloc(length));
}

/** Resolves with whether ffmpeg met damage in the clip, and worked around it. */
export async function encodeTarget(encode: Encode, run: FfmpegOptions & { folder: string }): Promise<boolean> {
  const { file, info, target, targets, maxSeconds } = encode;
  let secondsDone = 0;
  const onProgress = (seconds: number): void => {
    secondsDone = seconds;
    run.onProgress?.(seconds);
  };
  const args = argumentsFor(file, info, target, maxSeconds + OVERRUN_SECONDS);
  const result = await runFfmpeg(args, target.format === 'frame' ? run : { ...run, onProgress });
  const media = path.join(run.folder, MEDIA_NAME);
  const isEmpty = !statSync(media, { throwIfNoEntry: false })?.size;
  // The sound can outlast the picture, and no frame then follows the poster's time.
  if (isEmpty && target.time > 0) {
    const time = target.time > 1 ? target.time / 2 : 0;
    return encodeTarget({ ...encode, target: { ...target, time } }, run);
  }
  if (hasMet(result, 'diskFull')) throw Object.assign(new Error(), { code: 'ENOSPC' });
  if (!result.ok || isEmpty) {
    const wanted = (of: VideoTarget[]): string[] => of.flatMap((one) => featuresFor(info, one));
    await assertFeatures(wanted([target]), wanted(targets), run);
    const message = `could not be converted by ffmpeg (${causeOf(result, file)}). Export it again as H.264 or HEVC.`;
    throw new VideoError('ffmpeg-failed', message);
  }
  if (secondsDone > maxSeconds + OVERRUN_SECONDS / 2) throw tooLong(maxSeconds);
  if (info.isSpherical && target.format !== 'frame')
    withOpenFile(media, (open) => clearHeading(open, target.format === 'vp9' ? 'webm' : 'mp4'), 'r+');
  // A camcorder's stream often starts or ends in the middle of a frame.
  return info.container !== 'mpegts' && hasMet(result, 'damage');
}
