// Sets a Next project up for the loader in `next.ts`, and makes the files that the loader names.

import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { ImgpipeError } from '../base/diagnostic.js';
import type { RunOptions } from '../config/settings.js';
import type { Logger } from './log.js';
import { loaderCdnOf } from './next-cdn.js';
import { buildImages, type NextProject, openProject, watchImages } from './next-images.js';
import { withFileNamed } from './plugin-core.js';

/** The part of Next's config that imgpipe reads. Next's own types are not used, so that it need not be installed. */
interface NextConfig {
  basePath?: string;
  env?: Record<string, string | undefined>;
  images?: {
    loader?: string;
    loaderFile?: string;
    deviceSizes?: number[];
    imageSizes?: number[];
    unoptimized?: boolean;
  };
}

const LOADER_FILE = fileURLToPath(new URL('next.js', import.meta.url));

/** Next gives its config no logger. */
const logger: Logger = console;

/**
 * Next loads its config several times, and in several processes. They inherit this variable, which names the project
 * whose images are being taken care of. With this prefix, it outlasts Next's reloading of `.env` files.
 */
const STARTED = '__NEXT_PRIVATE_IMGPIPE_STARTED';

async function makeImagesOnce(project: NextProject, phase: string): Promise<void> {
  // Next forks its dev server. The process that forked it loads the config too, as it exits, and must start no watcher.
  const isDevServer = phase === 'phase-development-server' && process.send !== undefined;
  const { cwd } = project.settings;
  if (process.env[STARTED] === cwd || !(isDevServer || phase === 'phase-production-build')) return;
  process.env[STARTED] = cwd;
  try {
    await (isDevServer ? watchImages(project, logger) : buildImages(project, logger));
  } catch (error) {
    delete process.env[STARTED];
    throw error;
  }
}

function assertLoaderKnowsCdn({ settings }: NextProject, ownLoader: string | undefined): void {
  if (typeof settings.cdn !== 'function' || ownLoader) return;
  const message =
    'sets cdn to a function, which cannot be sent to the browser with imgpipe/next. Name a provider, or write the same URL in a loader of your own and set images.loaderFile.';
  withFileNamed(new ImgpipeError('config-invalid', message, settings.configFile));
}

/**
 * Wraps a Next config, so that `next/image` shows the images of the source folder. `next build` then encodes them, and
 * `next dev` watches them. `cwd` is the project's folder, and `config` names imgpipe's config file.
 */
export function withImgpipe<Config extends object, Context>(
  nextConfig: Config | ((phase: string, context: Context) => Config | Promise<Config>),
  { cwd, config }: Pick<RunOptions, 'cwd' | 'config'> = {},
): (phase: string, context: Context) => Promise<Config> {
  return async (phase, context) => {
    const given = await (typeof nextConfig === 'function' ? nextConfig(phase, context) : nextConfig);
    const { basePath = '', env, images }: NextConfig = given;
    const project = await openProject({ cwd, config }, basePath).catch(withFileNamed);
    assertLoaderKnowsCdn(project, images?.loaderFile);
    await makeImagesOnce(project, phase).catch(withFileNamed);
    const cdn = loaderCdnOf(project.settings, phase === 'phase-development-server');
    if (images?.unoptimized)
      logger.warn('next.config sets images.unoptimized, so Next never calls the loader of imgpipe. Remove that key.');
    return {
      ...given,
      env: { ...env, IMGPIPE_NEXT: JSON.stringify({ ...project.loader, cdn }) },
      images: {
        // Next joins this path to the project's folder, so it cannot be absolute.
        loaderFile: path.relative(project.settings.cwd, LOADER_FILE),
        deviceSizes: project.loader.widths,
        imageSizes: [],
        ...images,
        loader: 'custom',
      },
    };
  };
}
