import { describe, expect } from 'vitest';
import { clip, hasFfmpeg } from '../../../support/clips.js';
import { codes, createProject } from '../../../support/project.js';
import { createBucket, s3Test } from '../../../support/s3/buckets.js';

describe.skipIf(!hasFfmpeg)('clips in the remote cache', () => {
  s3Test('a fresh machine needs no ffmpeg, the store gets no location, and a damaged object is replaced', async () => {
    const bucket = await createBucket();
    // Noise makes the files longer than one chunk of a stream.
    const options = { size: '320x240', filters: 'noise=alls=60:allf=t', extension: 'mov' };
    const source = clip({ ...options, args: '-metadata location=+51.5334-000.1255/' });
    const machine = (ffmpeg) =>
      createProject(
        { 'src/img/a.mov': source },
        { formats: [], remoteCache: bucket.at('cache'), video: { formats: ['hls'], ffmpeg } },
      );
    const first = machine('ffmpeg');
    expect(await first.build()).toMatchObject({ ok: true, videos: { encoded: 1 } });
    expect(first.read('dist/img/a.mp4').length, 'the size of the clip').toBeGreaterThan(100_000);
    const keys = await bucket.keys();
    for (const key of keys) expect((await bucket.visit(key)).text, key).not.toContain('51.5334');

    const second = machine('./none');
    expect(await second.build()).toMatchObject({ ok: true, videos: { encoded: 0, cached: 1 } });
    expect(second.snapshot()).toEqual(first.snapshot());

    await bucket.put(
      keys.find((key) => key.includes('-h264-')),
      'damaged',
    );
    const third = machine('ffmpeg');
    expect(codes(await third.build())).toContain('remote-cache-failed');
    expect(third.snapshot()).toEqual(first.snapshot());
    expect((await machine('./none').build()).ok, 'a build after the repair').toBe(true);
  });
});
