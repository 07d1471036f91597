// Names the stylesheets that imgpipe caches, and recognises names that contain a hash.
import { join } from 'node:path';
import { digest } from '../../base/files/digest.js';
import { nameOf } from '../../base/paths.js';
import type { Cache } from '../../media/cache/cache.js';

/**
 * Tells whether a name seems to contain a content hash. Hosts serve such files as immutable, so they must never be
 * edited.
 */
export function isFingerprinted(sitePath: string): boolean {
  const stem = nameOf(sitePath).replace(/(\.(min|chunk|bundle))*\.css$/i, '');
  const [, tail = ''] = /(?:^|[._-])([\w-]{8})$/.exec(stem) ?? [];
  const looksRandom = /[A-Z]/.test(tail.slice(1)) || /\d[a-z]|[a-z]\d.*[a-z]/.test(tail);
  return (
    looksRandom ||
    /(^|[._-])(?=[a-f]*\d)[\da-f]{6,}($|[._-])/i.test(stem) ||
    /(^|[._-])(?=\w*\d[a-z]\w*\d)[a-z\d]{10,}$/i.test(stem)
  );
}

/** Returns where the cache keeps a stylesheet that the browser fetched from another host. */
export function fetchedFileOf({ root }: Cache, url: string): string {
  return join(root, 'stylesheets', `${digest(url)}.css`);
}
