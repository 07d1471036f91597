// Names the stylesheets that imgpipe generates or caches, and recognises names that contain a hash.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Cache } from '../cache/cache.js';
import { digest } from '../files/digest.js';
import { nameOf } from '../paths.js';
import type { SiteFiles } from './web-root.js';

export const GENERATED = /(?:^|\.)imgpipe-([\da-f]{10})\.css$/;

/**
 * Returns a name with the content's hash in it. Such a file never goes stale in a cache, and the hash proves that
 * imgpipe made it.
 */
export function generatedName(stem: string, content: Buffer): string {
  return `${stem}imgpipe-${digest(content).slice(0, 10)}.css`;
}

export function isGenerated(files: SiteFiles, sitePath: string): boolean {
  const [, hash] = GENERATED.exec(nameOf(sitePath)) ?? [];
  return hash !== undefined && digest(readFileSync(files.fileOf(sitePath))).startsWith(hash);
}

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
