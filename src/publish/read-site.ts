// Reads the whole site before anything is uploaded, and finds every reason not to publish it.
import { statSync } from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { formatByteSize } from '../base/byte-size.js';
import { type Diagnostic, fileFailure, ImgpipeError } from '../base/diagnostic.js';
import { MANIFEST_NAME } from '../base/manifest.js';
import { nameOf } from '../base/paths.js';
import type { Session } from '../media/session.js';
import { MAX_KEY_BYTES, MAX_OBJECT_BYTES } from '../net/s3/bucket.js';
import { FileFactsIndex } from './file-facts.js';
import { headerChooser, type ObjectHeaders } from './headers.js';
import { listPublishedPaths } from './site-files.js';

export interface SiteFile {
  /** The site path, which is also the object's path. */
  path: string;
  bytes: number;
  md5: string;
  headers: ObjectHeaders;
}

/** Reading is mostly synchronous, so Ctrl-C and the bucket's listing get a turn this often. */
const TURN_MS = 2;

function locationDiagnostic(file: string, isAllowed: boolean): Diagnostic {
  const outcome = isAllowed
    ? 'and is published because of --allow-location.'
    : 'so nothing is uploaded. Run `imgpipe rewrite` first, list it in keepLocation, or publish with --allow-location.';
  const message = `holds a location or a serial number, ${outcome}`;
  return { level: isAllowed ? 'warn' : 'error', code: 'location-published', file, message };
}

function exceededLimit(file: string, key: string, size: number): Diagnostic | undefined {
  const keyBytes = Buffer.byteLength(key);
  let message: string;
  if (keyBytes > MAX_KEY_BYTES)
    message = `needs a key of ${keyBytes} bytes, and S3 allows ${MAX_KEY_BYTES}. Shorten its path.`;
  else if (size > MAX_OBJECT_BYTES)
    message = `is ${formatByteSize(size)}, over the limit of ${formatByteSize(MAX_OBJECT_BYTES)} for one upload. Move it out of the site, and upload it with another tool.`;
  else return undefined;
  return { level: 'error', code: 'too-large', file, message };
}

/** Returns undefined if the site must not be published, after it has reported each reason. */
export async function readSite(session: Session, allowLocation: boolean): Promise<SiteFile[] | undefined> {
  const { settings, cache, signal } = session;
  const { paths, isWhole } = listPublishedPaths(session);
  if (isWhole && paths.every((one) => nameOf(one) === MANIFEST_NAME)) {
    const message =
      'has no files to publish. Build the site first, or name its folder, as in `imgpipe publish public`.';
    throw new ImgpipeError('empty-site', message, settings.site);
  }
  let isRefused = !isWhole;
  const report = (diagnostic: Diagnostic): void => {
    isRefused ||= diagnostic.level === 'error';
    session.report(diagnostic);
  };
  const index = new FileFactsIndex(cache, settings.site);
  const headersOf = headerChooser(settings, paths);
  const files: SiteFile[] = [];
  let turnAt = performance.now();
  for (const sitePath of paths) {
    if (performance.now() - turnAt > TURN_MS) {
      await setImmediate();
      signal?.throwIfAborted();
      turnAt = performance.now();
    }
    const file = path.join(settings.site, sitePath);
    try {
      const stats = statSync(file);
      const refusal = exceededLimit(file, `${settings.publish.bucket?.prefix}${sitePath}`, stats.size);
      if (refusal) {
        report(refusal);
        continue;
      }
      const facts = await index.factsOf(file, stats);
      if (facts.hasLocation && !settings.keepsLocation(sitePath)) report(locationDiagnostic(file, allowLocation));
      files.push({ path: sitePath, bytes: facts.bytes, md5: facts.md5, headers: headersOf(sitePath, facts) });
    } catch (error) {
      report(fileFailure('read', file, error));
    }
  }
  index.save();
  return isRefused ? undefined : files;
}
