import { expect } from 'vitest';
import { codes } from '../support/project.js';
import { s3Test } from '../support/s3/buckets.js';
import { siteAndBucket } from '../support/s3/publishing.js';

// Ceph keeps the forms of a key apart. On R2, a request for one form would reach the object of the other.
const COMPOSED = 'caf\u00e9/th\u00e9.txt';
const DECOMPOSED = COMPOSED.normalize('NFD');

s3Test('no key is deleted while another Unicode form of it names a file of the site', async () => {
  for (const [before, after] of [
    [COMPOSED, DECOMPOSED],
    [DECOMPOSED, COMPOSED],
  ]) {
    const { site, bucket } = await siteAndBucket({ [before]: 'old', 'index.html': 'page' }, { keep: 0 });
    await site.publish();
    site.remove(`dist/${before.split('/')[0]}`);
    site.writeSite({ [after]: 'new' });
    bucket.takeRequests();
    expect(await site.publish({ delete: true })).toMatchObject({ ok: true, deleted: 0, unused: 0 });
    expect(bucket.takeRequests()).toEqual([`PUT ${after}`]);

    site.remove(`dist/${after.split('/')[0]}`);
    await site.publish({ delete: true });
    expect(await bucket.keys(), 'once the file is gone').toEqual(['index.html']);
  }
});

s3Test("another tool's object is in the way under any Unicode form of its key", async () => {
  const { site, bucket } = await siteAndBucket({ [COMPOSED]: 'ours', 'index.html': 'page' });
  await bucket.put(DECOMPOSED, 'theirs');
  expect(codes(await site.publish())).toEqual(['in-the-way']);
  expect(await site.publish({ force: true })).toMatchObject({ ok: true, uploaded: 2 });
  expect(await site.publish(), 'the next run').toMatchObject({ ok: true, uploaded: 0 });
});
