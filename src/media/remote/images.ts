// Fetches a remote image, and accepts it only if it can be read.

import type { DiagnosticCode, Problem } from '../../base/diagnostic.js';
import type { Recipe } from '../../config/recipe.js';
import { type JobContext, readFileHeader, renderVariant } from '../workers/single-jobs.js';
import { showable } from './names.js';
import type { Fetched, RemoteFiles } from './remote-files.js';

/** A host that chooses the format from this header then sends its original, and no copy that is compressed already. */
const ACCEPT = 'image/jpeg,image/png,image/gif,image/svg+xml,image/*;q=0.5,*/*;q=0.1';

/** A URL's extension is no evidence, so the format comes from the bytes alone. JPEG stands in for the extension. */
export const ANY_FORMAT = 'jpeg';

/** The messages for these codes end in a fix for a local file, which does not apply to one on another host. */
const CAUSES: Partial<Record<DiagnosticCode, string>> = {
  'empty-file': 'is empty',
  'lfs-pointer': 'is a Git LFS pointer, not an image',
  'not-an-image': 'is an HTML page or some other file, not an image that imgpipe reads',
  truncated: 'is cut short',
  'corrupt-image': 'is damaged',
};

/** Says why a remote image could not be read or converted, in words that continue a sentence about its URL. */
export const describeRemoteFault = ({ code, message }: Problem): string =>
  CAUSES[code] ?? `cannot be used (it ${message})`;

/** The variants hold no location, but the page still names the original. */
export function locationWarning(url: string): Problem & { level: 'warn' } {
  const message = `${showable(url)} tells where it was taken, and its host publishes it as it is. Remove its GPS data there.`;
  return { level: 'warn', code: 'location-published', message };
}

/** A thorough look decodes the whole picture, by making a tiny variant of it. */
async function findFault(
  session: JobContext,
  file: string,
  recipe: Recipe,
  isThorough: boolean,
): Promise<string | undefined> {
  const request = { extensionFormat: ANY_FORMAT, recipe } as const;
  const read = await readFileHeader(session, file, request);
  const isToDecode = isThorough && read.state === 'done' && read.header.kind !== 'copy';
  const result = isToDecode
    ? await renderVariant(session, { file, extensionFormat: ANY_FORMAT }, recipe, { format: 'webp', width: 16 })
    : read;
  if (result.state === 'done') return undefined;
  return result.state === 'failed' ? describeRemoteFault(result.diagnostic) : 'changed in the cache while it was read';
}

export function fetchImage(
  session: JobContext & { remote: RemoteFiles },
  url: string,
  { recipe, hashOf }: { recipe: Recipe; hashOf?: (file: string) => string },
): Promise<Fetched> {
  return session.remote.fetch(url, {
    accept: ACCEPT,
    findFault: (file, _, isAtRisk) => findFault(session, file, recipe, isAtRisk),
    hashOf,
  });
}
