// Asks the queue for one result at a time. These functions use the cache, and need no output folder.

import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';
import { digestFile } from '../../base/files/digest.js';
import type { SourceFormat } from '../../base/formats.js';
import type { Recipe } from '../../config/recipe.js';
import type { Settings } from '../../config/settings.js';
import { cacheKey } from '../cache/keys.js';
import type { ImageHeader } from '../image/header.js';
import { canAnimate, type EncodeRequest, targetsFor, type VariantChoice } from '../image/targets.js';
import { type Attempts, type EnsureContext, ensure } from './ensure.js';
import type { ImageJob, JobOutcome } from './job.js';
import { checkPixelLimit } from './source.js';

/** The parts of a session that a single job needs. */
export interface JobContext extends EnsureContext {
  settings: Pick<Settings, 'limits'>;
}

interface SourceFile {
  file: string;
  /** The format that the file's name claims. */
  extensionFormat: SourceFormat;
  /** The hash of its contents. A caller that knows it saves a read of the file. */
  hash?: string;
}

type Failure = Extract<JobOutcome, { state: 'failed' }>;
type Unfinished = Exclude<JobOutcome, { state: 'done' }>;
type VariantResult = { state: 'done'; bytes: Buffer } | Unfinished;
type HeaderResult = { state: 'done'; header: ImageHeader } | Unfinished;

function failure(file: string, { code, message }: Pick<Diagnostic, 'code' | 'message'>): Failure {
  return { state: 'failed', diagnostic: { level: 'error', code, file, message } };
}

function identify(
  { file, hash: knownHash }: Omit<SourceFile, 'extensionFormat'>,
  request: EncodeRequest,
): { state: 'done'; source: ImageJob['source'] } | Failure {
  try {
    const hash = knownHash ?? digestFile(file);
    return { state: 'done', source: { file, request, hash, key: cacheKey(hash, request) } };
  } catch (error) {
    return failure(file, fileFailure('read', file, error));
  }
}

/** Returns a source's header from the cache, or has a worker read it. */
export async function readHeaderOf(context: JobContext, source: ImageJob['source']): Promise<HeaderResult> {
  const { cache, queue, settings, signal } = context;
  if (!cache.entry(source.key).header) {
    const outcome = await queue.run({ source, work: 'header', pixelLimit: settings.limits.pixels });
    signal?.throwIfAborted();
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
): Promise<VariantResult> {
  const { cache, settings } = context;
  const { file, extensionFormat } = sourceFile;
  const request = { extensionFormat, recipe, ...(variant === 'mirror' ? { only: [] } : { variants: [variant] }) };
  const identified = identify(sourceFile, request);
  if (identified.state === 'failed') return identified;
  const { source } = identified;
  const look = (attempts: Attempts, last?: JobOutcome): VariantResult & { job?: ImageJob } => {
    if (last?.state === 'outdated') return last;
    const diagnostic = attempts.failureOf(source.key);
    if (diagnostic) return { state: 'failed', diagnostic: { file, ...diagnostic } };
    const lacking = { state: 'outdated', job: { source, work: 'all', pixelLimit: settings.limits.pixels } } as const;
    const { info } = cache.entry(source.key);
    if (!info) return lacking;
    const refusal = checkPixelLimit(info, settings);
    if (refusal) return failure(file, refusal);
    const [target] = targetsFor(info, request);
    const { format, width } = variant === 'mirror' ? info : variant;
    if (!target || (info.kind === 'animation' && !canAnimate(format))) {
      const message = `cannot be made as ${format.toUpperCase()} at ${width} px. Ask for another format, or use the file itself.`;
      return failure(file, { code: 'option-invalid', message });
    }
    cache.recover(source.key, [target]);
    // A read-only cache stores nothing, so the bytes come from the job itself.
    const encoded = last?.state === 'done' ? last.encoded?.get(target.id) : undefined;
    const bytes = encoded ?? cache.read(source.key, target.id);
    return bytes ? { state: 'done', bytes } : lacking;
  };
  return (await ensure(context, look)).result;
}
