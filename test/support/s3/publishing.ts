import { expect } from 'vitest';
import { publish } from '../../../src/index.js';
import { createProject } from '../project.js';
import { createBucket } from './buckets.js';

/** Creates a project whose `dist` has these files, and whose config names the bucket. */
export function siteFor(bucket, files, { folder = '', config = {}, ...options } = {}) {
  const project = createProject({}, { ...config, publish: { ...bucket.at(folder), ...options } });
  const site = {
    ...project,
    writeSite: (contents) =>
      project.write(Object.fromEntries(Object.entries(contents).map(([name, bytes]) => [`dist/${name}`, bytes]))),
    publish: (more = {}) => publish({ cwd: project.root, ...more }),
  };
  site.writeSite(files);
  return site;
}

export async function siteAndBucket(files, options = {}) {
  const bucket = await createBucket();
  return { bucket, site: siteFor(bucket, files, options) };
}

/** Checks that a visitor gets each of the site's files, and that the bucket has nothing else but the record. */
export async function expectPublished(site, bucket) {
  const served = {};
  for (const key of await bucket.keys()) served[key] = (await bucket.visit(key)).bytes.toString('latin1');
  expect(served, 'the objects in the bucket').toEqual(site.snapshot('dist'));
}
