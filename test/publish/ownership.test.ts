import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { codes } from '../support/project.js';
import { createBucket, isRecord, refuse, s3Test } from '../support/s3/buckets.js';
import { expectPublished, siteAndBucket, siteFor } from '../support/s3/publishing.js';

const REVALIDATE = 'public, max-age=0, must-revalidate';
const TEXT_HEADERS = { 'content-type': 'text/plain', 'cache-control': REVALIDATE };

/** A multipart upload's ETag is not the MD5 of its contents. */
async function putInParts(bucket, key, body) {
  const started = await bucket.request('POST', `/${key}?uploads`, { headers: TEXT_HEADERS });
  const id = encodeURIComponent(/<UploadId>(.*?)</.exec(started.bytes)[1]);
  const part = await bucket.request('PUT', `/${key}?partNumber=1&uploadId=${id}`, { body });
  const parts = `<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>${part.headers.get('etag')}</ETag></Part></CompleteMultipartUpload>`;
  await bucket.request('POST', `/${key}?uploadId=${id}`, { body: parts, headers: { 'content-type': 'text/xml' } });
}

/** Makes the store's answers say that this many hours have passed. */
function passTime(bucket, hours) {
  bucket.proxy.faultFor =
    () =>
    async ({ forward, reply }) => {
      const answer = await forward();
      answer.headers.date = new Date(Date.now() + hours * 3_600_000).toUTCString();
      reply(answer);
    };
}

s3Test("another tool's equal objects are taken over, and the rest need --force", async () => {
  const files = { 'same.txt': 'same', 'parts.txt': 'parts', 'headers.txt': 'headers', 'other.txt': 'ours' };
  const { site, bucket } = await siteAndBucket({ ...files, 'index.html': 'page' }, { keep: 0 });
  await bucket.put('same.txt', 'same', TEXT_HEADERS);
  await putInParts(bucket, 'parts.txt', 'parts');
  await bucket.put('headers.txt', 'headers', { 'content-type': 'application/octet-stream' });
  await bucket.put('other.txt', 'them', TEXT_HEADERS);
  await bucket.put('uploads/theirs.pdf', 'theirs');

  expect(await site.publish({ delete: true })).toMatchObject({
    ok: false,
    uploaded: 0,
    diagnostics: [
      { code: 'in-the-way', file: `s3://${bucket.name}/other.txt`, message: expect.stringContaining('--force') },
    ],
  });
  expect(bucket.proxy.log.filter(({ method }) => /PUT|DELETE/.test(method))).toEqual([]);

  bucket.takeRequests();
  expect(await site.publish({ delete: true, force: true })).toMatchObject({ ok: true, unchanged: 2, deleted: 0 });
  const writes = bucket.takeRequests().filter((request) => !/^(GET|HEAD)/.test(request));
  expect(writes).toEqual(['PUT headers.txt', 'PUT index.html', 'PUT other.txt']);
  expect((await bucket.visit('headers.txt')).headers).toMatchObject(TEXT_HEADERS);
  await site.publish();
  expect(bucket.takeRequests(), 'the requests of the next run').toEqual([]);

  // What was taken over is imgpipe's to replace and to delete. What someone has edited since is not.
  site.writeSite({ 'same.txt': 'changed' });
  for (const name of ['parts.txt', 'other.txt']) site.remove(`dist/${name}`);
  await bucket.put('other.txt', 'edit', TEXT_HEADERS);
  expect(await site.publish({ delete: true })).toMatchObject({ ok: true, uploaded: 1, deleted: 1 });
  expect(await bucket.keys()).toEqual(['headers.txt', 'index.html', 'other.txt', 'same.txt', 'uploads/theirs.pdf']);
  await bucket.put('index.html', 'fix!');
  expect(codes(await site.publish())).toEqual(['in-the-way']);
});

s3Test(
  "an object is deleted only with --delete, and when it has been unused for `keep` by the store's clock",
  async () => {
    const { site, bucket } = await siteAndBucket({ 'index.html': 'page', 'a.png': 'a', 'b.png': 'b' });
    await site.publish();
    for (const name of ['a.png', 'b.png']) site.remove(`dist/${name}`);
    passTime(bucket, 1000);
    expect(await site.publish({ delete: true }), 'old objects, just unused').toMatchObject({ deleted: 0, unused: 2 });

    passTime(bucket, 1010);
    site.writeSite({ 'b.png': 'b' });
    expect(await site.publish({ delete: true }), 'b.png is back').toMatchObject({ uploaded: 0, deleted: 0, unused: 1 });
    site.remove('dist/b.png');
    await site.publish();

    passTime(bucket, 1025);
    expect(await site.publish(), 'without --delete').toMatchObject({ deleted: 0, unused: 2 });
    expect(await site.publish({ delete: true })).toMatchObject({ deleted: 1, unused: 1, bytesDeleted: 1 });
    expect(await bucket.keys()).toEqual(['b.png', 'index.html']);
  },
);

s3Test('--delete spares a folder that has become a site of its own', async () => {
  const bucket = await createBucket();
  const outer = siteFor(bucket, { 'index.html': 'home', 'docs/index.html': 'docs', 'docs2/a.txt': 'a' }, { keep: 0 });
  await outer.publish();
  const inner = siteFor(bucket, { 'index.html': 'docs' }, { to: `${bucket.at().to}docs` });
  expect(await inner.publish(), 'the nested site takes its page over').toMatchObject({ ok: true, uploaded: 0 });
  for (const folder of ['docs', 'docs2']) outer.remove(`dist/${folder}`);
  const diagnostics = [{ level: 'info', code: 'publish-overlap', file: `${bucket.at().to}docs/index.html` }];
  expect(await outer.publish({ delete: true })).toMatchObject({ ok: true, deleted: 1, diagnostics });
  expect((await bucket.visit('docs/index.html')).text).toBe('docs');
});

s3Test('two runs at once lose no record, and neither deletes under the other', async () => {
  const bucket = await createBucket();
  await siteFor(bucket, { 'index.html': 'old', 'old.png': 'old' }).publish();
  const sites = ['a', 'b'].map((name) => siteFor(bucket, { 'index.html': name, [`${name}.png`]: name }, { keep: 0 }));
  // Each run's first record is held until the other has read the bucket, and each page until both runs are that far.
  const meetings = { record: [], page: [] };
  const meet = (arrivals) =>
    new Promise((resolve) => {
      arrivals.push(resolve);
      if (arrivals.length >= 2) for (const release of arrivals) release();
    });
  bucket.proxy.faultFor = async ({ method, key }) => {
    if (method === 'PUT' && isRecord(key)) await meet(meetings.record);
    if (method === 'PUT' && key === 'index.html') await meet(meetings.page);
  };
  for (const result of await Promise.all(sites.map((site) => site.publish({ delete: true }))))
    expect(result).toMatchObject({ ok: true, uploaded: 2, deleted: 0, diagnostics: [{ code: 'publish-overlap' }] });
  expect(await bucket.recordKeys()).toHaveLength(2);

  bucket.proxy.faultFor = () => undefined;
  const third = siteFor(bucket, { 'index.html': 'c' }, { keep: 0 });
  expect(await third.publish({ delete: true })).toMatchObject({ ok: true, uploaded: 1, deleted: 3 });
  await expectPublished(third, bucket);
  expect(await bucket.recordKeys()).toHaveLength(1);
});

s3Test('a record that another run replaces between the listing and the read is looked for again', async () => {
  const { site, bucket } = await siteAndBucket({ 'index.html': 'one' });
  await site.publish();
  bucket.proxy.faultFor = async ({ key }) => {
    if (!isRecord(key)) return;
    bucket.proxy.faultFor = () => undefined;
    await siteFor(bucket, { 'index.html': 'two' }).publish();
  };
  expect(await site.publish()).toMatchObject({ ok: true, uploaded: 1 });
  await expectPublished(site, bucket);
});

s3Test(
  'a damaged record is made anew, a newer one stops the run, and keys that cannot delete still publish',
  async () => {
    const { site, bucket } = await siteAndBucket({ 'index.html': 'one' });
    await site.publish();
    await bucket.put((await bucket.recordKeys())[0], 'damaged');
    expect(await site.publish()).toMatchObject({ ok: true, unchanged: 1, diagnostics: [{ code: 'record-damaged' }] });

    bucket.proxy.faultFor = ({ method }) => method === 'DELETE' && refuse(403, 'AccessDenied');
    for (const page of ['two', 'three']) {
      site.writeSite({ 'index.html': page });
      const warning = { level: 'warn', message: expect.stringContaining('s3:DeleteObject') };
      expect(await site.publish()).toMatchObject({ ok: true, uploaded: 1, diagnostics: [warning] });
    }

    await bucket.put('.imgpipe/record-later.json.gz', gzipSync('{"version":2}'));
    await expect(site.publish()).rejects.toMatchObject({ code: 'record-newer' });
  },
);

// This sample must never be edited to make a change pass. It claims "one" for index.html, and "old" for old.txt.
const RECORD_V1 =
  '{"version":1,"claims":[["0eb547304658805aad788d320f10bf1f",{"md5":"f97c5d29941bfb1b2fdab0874906ab82","bytes":3,"headers":"text/html\\nno-cache","at":1790000000,"etag":"f97c5d29941bfb1b2fdab0874906ab82"}],["b7d0a017f2240aba396759864ba2f303",{"md5":"149603e6c03516362a8da23f624db945","bytes":3,"headers":"text/plain\\nno-cache","at":1790000000,"etag":"149603e6c03516362a8da23f624db945","unusedSince":1700000000}]]}';

s3Test('a record of format version 1 is understood', async () => {
  const { site, bucket } = await siteAndBucket({ 'index.html': 'two' });
  await bucket.put('index.html', 'one');
  await bucket.put('old.txt', 'old');
  await bucket.put('.imgpipe/record-1790000000-0123456789abcdef01234567.json.gz', gzipSync(RECORD_V1));
  expect(await site.publish({ delete: true })).toMatchObject({ ok: true, diagnostics: [], uploaded: 1, deleted: 1 });
  await expectPublished(site, bucket);
});
