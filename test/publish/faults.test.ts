import { expect } from 'vitest';
import { codes } from '../support/project.js';
import { createBucket, cutOff, isRecord, loseAnswer, refuse, s3Test } from '../support/s3/buckets.js';
import { expectPublished, siteAndBucket, siteFor } from '../support/s3/publishing.js';

/** Each version's page names its own stylesheet and picture. */
const version = (name) => ({ 'index.html': `${name}.css ${name}.png`, [`${name}.css`]: name, [`${name}.png`]: name });

async function expectWholePage(bucket, when) {
  const page = await bucket.visit('index.html');
  for (const name of page.text.split(' '))
    expect((await bucket.visit(name)).status, `${name}, which the page names ${when}`).toBe(200);
}

s3Test('after a stop at any write, the live page is whole, and the next run finishes and tidies up', async () => {
  const bucket = await createBucket();
  let stops = 0;
  for (let isStopped = true; isStopped; stops++) {
    await siteFor(bucket, version('a'), { keep: 0 }).publish({ delete: true });
    // An aborted run sends nothing more, so the bucket is as a kill leaves it.
    const stop = new AbortController();
    let writes = 0;
    bucket.proxy.faultFor = ({ method }) =>
      /PUT|DELETE/.test(method) &&
      writes++ === stops &&
      (async (exchange) => {
        await exchange.forward();
        stop.abort('stopped');
      });
    const run = siteFor(bucket, version('b'), { keep: 0 }).publish({ delete: true, signal: stop.signal });
    isStopped = (await run.catch((reason) => reason)) === 'stopped';
    bucket.proxy.faultFor = () => undefined;
    await expectWholePage(bucket, `after write ${stops}`);

    // The next run has another site, so only the record can tell it what the stopped run left.
    const next = siteFor(bucket, version('c'), { keep: 0 });
    expect(await next.publish({ delete: true }), `after write ${stops}`).toMatchObject({ ok: true, diagnostics: [] });
    await expectPublished(next, bucket);
    expect(await bucket.recordKeys()).toHaveLength(1);
  }
  expect(stops, 'two records and their old ones, three uploads, two deletions, and a whole run').toBe(10);
});

s3Test(
  'after SIGKILL, what has arrived is not sent again, and a half-done change of headers is put right',
  async () => {
    const { site, bucket } = await siteAndBucket({ 'kept.png': 'kept' });
    await site.publish();
    site.writeSite(version('a'));
    site.configure({ publish: { ...bucket.at(), cacheControl: { 'kept.png': 'no-store' } } });
    const { child, exited } = site.start(['publish']);
    bucket.proxy.faultFor = ({ key }) => key === 'a.css' && (() => child.kill('SIGKILL'));
    await exited;
    bucket.proxy.faultFor = () => undefined;
    expect(await bucket.keys()).toEqual(['a.png', 'kept.png']);
    expect((await bucket.visit('kept.png')).headers['cache-control']).toBe('no-store');

    site.configure({ publish: bucket.at() });
    bucket.takeRequests();
    await site.publish();
    const uploads = bucket.takeRequests().filter((request) => request.startsWith('PUT'));
    expect(uploads).toEqual(['PUT a.css', 'PUT index.html', 'PUT kept.png']);
    expect((await bucket.visit('kept.png')).headers['cache-control']).toContain('must-revalidate');
  },
);

s3Test('dropped connections, lost answers, busy answers and damaged bytes are retried', async () => {
  const damage = async ({ sent, forward, reply }) => reply(await forward(Buffer.alloc(sent.length, '!')));
  const cutShort = async ({ forward, response }) => {
    const { body } = await forward();
    response.writeHead(200, { 'content-length': body.length }).write(body.subarray(0, 20), () => response.destroy());
  };
  const faults = {
    '': cutShort,
    'cut.png': cutOff,
    'lost.png': loseAnswer,
    'busy.png': refuse(503, 'SlowDown'),
    'damaged.png': damage,
    'large.mp4': cutOff,
  };
  const files = { 'cut.png': '1', 'lost.png': '2', 'busy.png': '3', 'damaged.png': '4', 'index.html': '5' };
  const { site, bucket } = await siteAndBucket({ ...files, 'large.mp4': Buffer.alloc(1_200_000, 'ab') });
  bucket.proxy.faultFor = ({ key }) => {
    const fault = faults[key];
    delete faults[key];
    return fault;
  };
  expect(await site.publish()).toMatchObject({ ok: true, diagnostics: [], uploaded: 6 });
  expect(faults, 'the faults that were never met').toEqual({});
  await expectPublished(site, bucket);
});

s3Test('a file that cannot be uploaded costs the later stages, and the next run sends only what is left', async () => {
  const { site, bucket } = await siteAndBucket(version('a'), { keep: 0 });
  await site.publish();
  site.remove('dist');
  site.writeSite({ ...version('b'), 'c.png': 'c' });
  bucket.proxy.faultFor = ({ key }) => key === 'b.png' && refuse(403, 'AccessDenied');
  const failed = await site.run('publish', '--delete');
  expect(failed.code).toBe(1);
  expect(failed.stderr).toMatch(/s3:PutObject\. imgpipe could not upload b\.png\./);
  expect(failed.stdout).toContain('4 files: 1 uploaded (1 B), 0 unchanged, 3 not published');
  expect(await bucket.keys()).toEqual(['a.css', 'a.png', 'c.png', 'index.html']);
  await expectWholePage(bucket, 'after the failure');

  bucket.proxy.faultFor = () => undefined;
  expect(await site.publish({ delete: true })).toMatchObject({ ok: true, uploaded: 3, deleted: 2 });
  await expectPublished(site, bucket);
});

s3Test('when the network goes for good, the run gives up after a few files, and the next one finishes', async () => {
  const pictures = Object.fromEntries(Array.from({ length: 80 }, (_, index) => [`${index}.png`, `${index}`]));
  const { site, bucket } = await siteAndBucket({ ...pictures, 'index.html': 'page' });
  let uploads = 0;
  bucket.proxy.faultFor = ({ method, key }) => method === 'PUT' && !isRecord(key) && ++uploads > 10 && cutOff;
  const failed = await site.publish();
  expect(failed).toMatchObject({ ok: false, uploaded: 10 });
  expect(failed.diagnostics[0].message).toMatch(/^cannot be reached: .* could not upload \d+\.png and \d+ others\.$/);
  expect(new Set(bucket.takeRequests()).size, 'the files that were tried').toBeLessThan(50);

  bucket.proxy.faultFor = () => undefined;
  expect(await site.publish()).toMatchObject({ ok: true, uploaded: 71, unchanged: 10 });
});

s3Test('a file that changes during the run is named, and holds back the page', async () => {
  const { site, bucket } = await siteAndBucket(version('a'));
  bucket.proxy.faultFor = ({ key }) => void (key === 'a.png' && site.writeSite({ 'a.css': 'longer' }));
  const result = await site.publish();
  expect(codes(result)).toEqual(['read-failed']);
  expect(result.diagnostics[0]).toMatchObject({
    file: site.at('dist/a.css'),
    message: expect.stringContaining('changed'),
  });
  expect(await bucket.keys()).toEqual(['a.png']);
});
