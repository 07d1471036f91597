// Takes the compass heading out of the projection that ffmpeg carries over from a 360° clip.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';

/** The picture's settings are near the start of imgpipe's files. */
const HEAD_BYTES = 4096;

/** The yaw follows the version of MP4's projection header, and the id and size of WebM's ProjectionPoseYaw. */
const YAW_FIELDS = {
  mp4: { before: Buffer.from('prhd\0\0\0\0'), length: 4 },
  webm: { before: Buffer.from('767388', 'hex'), length: 8 },
};

export function clearHeading(file: string, container: keyof typeof YAW_FIELDS): void {
  const { before, length } = YAW_FIELDS[container];
  const descriptor = openSync(file, 'r+');
  try {
    const head = Buffer.alloc(HEAD_BYTES);
    readSync(descriptor, head);
    const at = head.indexOf(before);
    if (at >= 0) writeSync(descriptor, Buffer.alloc(length), 0, length, at + before.length);
  } finally {
    closeSync(descriptor);
  }
}
