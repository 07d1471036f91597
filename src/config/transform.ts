// Gives each of the user's `transform` functions an id that can go into a cache key.
import { createHash } from 'node:crypto';
import { ImgpipeError, messageOf } from '../base/diagnostic.js';
import type { Config, ImageOptions, Transform } from './types.js';

/** A user's function as a recipe holds it. `run` is not enumerable, so it stays out of cache keys and worker messages. */
export interface TransformHandle {
  id: string;
  run: Transform;
}

const TRIAL = { width: 2400, height: 2400, format: 'jpeg' } as const;

/**
 * Hashes the function's source and its result on a fixed image. The source alone would miss the variables that the
 * function closes over, and the files that it reads.
 */
async function identify(run: Transform): Promise<TransformHandle> {
  const { default: sharp } = await import('sharp');
  const ramp = Buffer.from(Array.from({ length: 251 }, (_, index) => index));
  const image = sharp(Buffer.alloc(TRIAL.width * TRIAL.height * 3, ramp), { raw: { ...TRIAL, channels: 3 } });
  const result = await ((await run(image, TRIAL)) ?? image).raw().toBuffer();
  const id = createHash('sha256').update(String(run)).update(result).digest('hex');
  return Object.defineProperty({ id } as TransformHandle, 'run', { value: run });
}

/** Adds a handle to `handles` for each `transform` in a config that has none yet. */
export async function identifyTransforms(
  config: Config,
  file: string | undefined,
  handles: Map<Transform, TransformHandle>,
): Promise<Map<Transform, TransformHandle>> {
  const layers: ImageOptions[] = [config, ...Object.values(config.presets ?? {}), ...(config.rules ?? [])];
  const layersAndSources = layers.flatMap((layer) => [layer, ...(layer.sources || [])]);
  for (const { transform } of layersAndSources) {
    try {
      if (transform && !handles.has(transform)) handles.set(transform, await identify(transform));
    } catch (error) {
      throw new ImgpipeError(
        'config-invalid',
        `transform failed on a trial picture of ${TRIAL.width}x${TRIAL.height}: ${messageOf(error)}. It has to return the sharp instance.`,
        file,
      );
    }
  }
  return handles;
}
