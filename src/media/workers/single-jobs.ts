// Asks the queue for one result at a time. These functions use the cache, and need no output folder.

import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';
import { digestFile } from '../../base/files/digest.js';
import type { SourceFormat } from '../../base/formats.js';
import type { Recipe } from '../../config/recipe.js';
import type { Settings } from '../../config/settings.js';
import type { Cache } from '../cache/cache.js';
import { cacheKey } from '../cache/keys.js';
import { tooManyPixels } from '../image/error.js';
import type { ImageHeader } from '../image/header.js';
import { canAnimate, type EncodeRequest, targetsFor, type VariantChoice } from '../image/targets.js';
import { type EncodeQueue, type Job, MAX_ATTEMPTS, type Outcome, unreadableCache } from './encode-queue.js';

/** The parts of a session that a single job needs. */
export interface JobContext {
  cache: Cache;
  queue: Pick<EncodeQueue, 'run'>;
  settings: Pick<Settings, 'limits'>;
  signal?: AbortSignal | undefined;
}

interface SourceFile {
  file: string;
  /** The format that the file's name claims. */
  extensionFormat: SourceFormat;
  /** The hash of its contents. A caller that knows it saves a read of the file. */
  hash?: string;
}

type Failure = Extract<Outcome, { state: 'failed' }>;
type Unfinished = Exclude<Outcome, { state: 'done' }>;
type HeaderResult = { state: 'done'; header: ImageHeader } | Unfinished;

function failure(file: string, { code, message }: Pick<Diagnostic, 'code' | 'message'>): Failure {
  return { state: 'failed', diagnostic: { level: 'error', code, file, message } };
}

function identify(
  { file, hash: knownHash }: Omit<SourceFile, 'extensionFormat'>,
  request: EncodeRequest,
): { state: 'done'; source: Job['source'] } | Failure {
  try {
    const hash = knownHash ?? digestFile(file);
    return { state: 'done', source: { file, request, hash, key: cacheKey(hash, request) } };
  } catch (error) {
    return failure(file, fileFailure('read', file, error));
  }
}

async function run(
  { queue, settings, signal }: JobContext,
  source: Job['source'],
  work: Job['work'],
): Promise<Outcome> {
  const outcome = await queue.run({ source, work, isUrgent: false, pixelLimit: settings.limits.pixels, signal });
  signal?.throwIfAborted();
  return outcome;
}

/** Returns a source's header from the cache, or has a worker read it. */
export async function readHeaderOf(context: JobContext, source: Job['source']): Promise<HeaderResult> {
  const { cache } = context;
  if (!cache.entry(source.key).header) {
    const outcome = await run(context, source, 'header');
    if (outcome.state !== 'done') return outcome;
  }
  return { state: 'done', header: cache.entry(source.key).header as ImageHeader };
}

/** Does the same as `readHeaderOf`, for a file that has not been hashed yet. */
export async function readFileHeader(context: JobContext, file: string, request: EncodeRequest): Promise<HeaderResult> {
  const identified = identify({ file }, request);
  return identified.state === 'done' ? readHeaderOf(context, identified.source) : identified;
}

/**
 * Returns one variant's bytes from the cache, or has a worker encode it. They are the bytes that `build` publishes for
 * the same recipe, and the two share the cached file. A width over the image's own gives the full size, and
 * `'mirror'` gives the mirror file.
 */
export async function renderVariant(
  context: JobContext,
  sourceFile: SourceFile,
  recipe: Recipe,
  variant: VariantChoice | 'mirror',
): Promise<{ state: 'done'; bytes: Buffer } | Unfinished> {
  const { cache, settings } = context;
  const { file, extensionFormat } = sourceFile;
  const request = { extensionFormat, recipe, ...(variant === 'mirror' ? { only: [] } : { variants: [variant] }) };
  const identified = identify(sourceFile, request);
  if (identified.state === 'failed') return identified;
  const { key } = identified.source;
  let encoded: ReadonlyMap<string, Buffer> = new Map();
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const { info } = cache.entry(key);
    if (info) {
      if (info.pixels > settings.limits.pixels)
        return failure(file, tooManyPixels(info.pixels, settings.limits.pixels));
      const [target] = targetsFor(info, request);
      const { format, width } = variant === 'mirror' ? info : variant;
      if (!target || (info.kind === 'animation' && !canAnimate(format))) {
        const message = `cannot be made as ${format.toUpperCase()} at ${width} px. Ask for another format, or use the file itself.`;
        return failure(file, { code: 'option-invalid', message });
      }
      cache.recover(key, [target]);
      const bytes = encoded.get(target.id) ?? cache.read(key, target.id);
      if (bytes) return { state: 'done', bytes };
    }
    const outcome = await run(context, identified.source, 'all');
    if (outcome.state === 'failed') return { state: 'failed', diagnostic: { file, ...outcome.diagnostic } };
    if (outcome.state === 'outdated') return outcome;
    encoded = outcome.encoded;
  }
  return { state: 'failed', diagnostic: unreadableCache(cache) };
}
