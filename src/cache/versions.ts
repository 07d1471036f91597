import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

/** The layout of the cache folder. Each version has its own subfolder, so none ever reads another's files. */
export const CACHE_VERSION = 1;
/** Raise this with any change that alters encoded bytes. */
const PIPELINE_REVISION = 1;

const require = createRequire(import.meta.url);

export const VERSION: string = require('../../package.json').version;

/** Read from disk, because loading the packages would cost more than a build with nothing to do. */
function installedVersion(name: string): string {
  const file = require.resolve
    .paths(name)
    ?.map((folder) => path.join(folder, name, 'package.json'))
    .find((candidate) => existsSync(candidate));
  return file ? JSON.parse(readFileSync(file, 'utf8')).version : 'unknown';
}

export const ENCODER_VERSIONS: string = [
  PIPELINE_REVISION,
  ...['sharp', 'libheif-js', 'libraw-wasm'].map(installedVersion),
].join();
