// Compares each CDN's URLs with those that its SDK writes. The SDKs only build text here, and make no request.
import ImgixClient from '@imgix/js-core';
import { buildImageUrl } from '@pixel-puppy/javascript';
import { v2 as cloudinary } from 'cloudinary';
import { generate as bunny } from 'unpic/providers/bunny';
import { extract as readCloudflare } from 'unpic/providers/cloudflare';
import { generate as netlify } from 'unpic/providers/netlify';
import { generate as vercel } from 'unpic/providers/vercel';
import { expect, test } from 'vitest';
import { cdnVariantsOf, resolveCdn } from '../../src/config/cdn.js';
import { parseSrcset } from '../../src/page/html/srcset.js';
import { AWKWARD_NAMES, isMisreadByNetlify } from '../support/cdn.js';
import { ROOT } from '../support/project.js';
import { read } from '../support/source.js';

const SITE = 'https://example.com';
const NAMES = ['lake.jpg', '湖 🌊.png', 'why?.jpg', ...AWKWARD_NAMES];
const CLOUD = 'https://res.cloudinary.com/demo';
const OPERATIONS = { width: 800, crop: 'limit', fetch_format: 'auto', quality: 'auto' };
const ACCOUNT = { cloud_name: 'demo', secure: true, urlAnalytics: false };

const namesFor = (option) => NAMES.filter((name) => option !== 'netlify' || !isMisreadByNetlify(name));

function urlFor(option, name) {
  const site = { cdn: resolveCdn(option, ROOT, [800]), base: `${SITE}/docs/` };
  return cdnVariantsOf(site, { sitePath: `img/${name}`, width: 1600, height: 900 }, [800]).variants[0].url;
}

/** Encodes a path as strictly as imgpipe does, with code of its own. */
const encode = (path) =>
  [...Buffer.from(path)]
    .map((byte) => [String.fromCharCode(byte), `%${byte.toString(16).toUpperCase()}`])
    .map(([character, escaped]) => (/[\w./~-]/.test(character) ? character : escaped))
    .join('');

/** Returns a URL as a server reads it. Two spellings of an escape, or two orders of parameters, give the same result. */
function meaningOf(text) {
  const url = new URL(text, SITE);
  return {
    origin: url.origin,
    path: url.pathname.split('/').map(decodeURIComponent),
    query: Object.fromEntries(url.searchParams),
    hash: url.hash,
  };
}

/** Each oracle gets the file's path, and then the same path encoded. */
const CASES = [
  ['Netlify', 'netlify', (_, encoded) => netlify(encoded, { width: 800 }).replace(/fit=cover&/, '')],
  ['Vercel', 'vercel', (_, encoded) => vercel(encoded, { width: 800 })],
  [
    'Cloudinary upload',
    { provider: 'cloudinary', url: CLOUD },
    (_, encoded) => cloudinary.url(encoded.slice(1), { ...ACCOUNT, ...OPERATIONS }),
  ],
  [
    'Cloudinary upload into a folder',
    { provider: 'cloudinary', url: `${CLOUD}/image/upload/my_site/` },
    (_, encoded) => cloudinary.url(`my_site${encoded}`, { ...ACCOUNT, ...OPERATIONS }),
  ],
  [
    'Cloudinary fetch',
    { provider: 'cloudinary', url: `${CLOUD}/image/fetch` },
    (_, encoded) => cloudinary.url(SITE + encoded, { ...ACCOUNT, ...OPERATIONS, type: 'fetch' }),
  ],
  [
    'imgix',
    { provider: 'imgix', url: 'https://demo.imgix.net/' },
    (path) =>
      new ImgixClient({ domain: 'demo.imgix.net', includeLibraryParam: false }).buildURL(path, {
        w: 800,
        fit: 'max',
        auto: 'format',
      }),
  ],
  [
    'bunny',
    { provider: 'bunny', url: 'https://demo.b-cdn.net' },
    (_, encoded) => bunny(`https://demo.b-cdn.net${encoded}`, { width: 800 }),
  ],
  [
    'Pixel Puppy',
    { provider: 'pixelpuppy', project: 'my project' },
    (_, encoded) => buildImageUrl('my project', encoded, { baseUrl: SITE, width: 800 }),
  ],
  // Sirv has no SDK for URLs. These parameters are from https://sirv.com/help/articles/dynamic-imaging/.
  [
    'Sirv',
    { provider: 'sirv', url: 'https://demo.sirv.com' },
    (_, encoded) => `https://demo.sirv.com${encoded}?w=800&format=optimal&scale.option=noup`,
  ],
];

test.each(CASES)('a URL for %s means the same as the one from its oracle, for any name', (_, option, oracle) => {
  for (const name of namesFor(option)) {
    const path = `/docs/img/${name}`;
    expect(meaningOf(urlFor(option, name)), name).toEqual(meaningOf(oracle(path, encode(path))));
  }
});

test('unpic reads the file and the operations back from a URL for Cloudflare', () => {
  for (const name of NAMES) {
    const { src, operations } = readCloudflare(urlFor('cloudflare', name));
    expect(decodeURIComponent(src), name).toBe(`/docs/img/${name}`);
    expect(operations, name).toEqual({ width: 800, format: 'auto', fit: 'scale-down', onerror: 'redirect' });
  }
});

test('every URL stays whole in a srcset, and needs no escaping in CSS', () => {
  for (const option of ['cloudflare', ...CASES.map(([, option]) => option)]) {
    const urls = namesFor(option).map((name) => urlFor(option, name));
    const parsed = parseSrcset(urls.map((url) => `${url} 800w`).join(', '));
    expect(parsed.map(({ url }) => url)).toEqual(urls);
    expect(urls.filter((url) => /[^!-~]|["'()<>\\]/.test(url))).toEqual([]);
  }
});

test('no oracle is a dependency of the package', () => {
  const { dependencies, devDependencies } = JSON.parse(read('package.json'));
  const oracles = ['cloudinary', '@imgix/js-core', '@pixel-puppy/javascript', '@netlify/images', 'unpic'];
  expect(oracles.filter((name) => name in dependencies || !(name in devDependencies))).toEqual([]);
});
