// Gives the loader for Next what it needs to write CDN URLs, in place of the names of step files.
import glob from 'fast-glob';
import { formatOfName, isRasterFormat } from '../base/formats.js';
import { originOf } from '../config/cdn.js';
import type { Settings } from '../config/settings.js';
import { readManifest } from '../mirror/output/manifest-file.js';
import { publishedPathsOf } from '../mirror/plan/resolve.js';
import { hashPath, type LoaderCdn, type Respelling } from './next-settings.js';

/** Returns the respelling that gives away the least of `actual`, which is usually its extension. */
function respellingOf(expected: string, actual: string): Respelling {
  const inForm = (form: Respelling[0]): Respelling => {
    const start = expected.normalize(form);
    let length = 0;
    while (length < start.length && start[length] === actual[length]) length++;
    return [form, length, actual.slice(length)];
  };
  const [composed, decomposed] = [inForm('NFC'), inForm('NFD')];
  return decomposed[1] > composed[1] ? decomposed : composed;
}

/** Lists the names that do not lead to the mirror file as they stand, as when a transparent HEIC has become a PNG. */
function findRenamed({ source, output, outputPath }: Settings): LoaderCdn['renamed'] {
  const images = Object.fromEntries(readManifest(output).images);
  const paths = publishedPathsOf({ images }, glob.sync('**', { cwd: source, suppressErrors: true }));
  const renamed = [...paths].filter(
    ([name, path]) => name !== path && path in images && isRasterFormat(formatOfName(name)),
  );
  return Object.fromEntries(
    renamed.map(([name, mirror]) => {
      const expected = `${outputPath.normalize()}/${name}`;
      return [hashPath(expected), respellingOf(expected, `${outputPath}/${mirror}`)];
    }),
  );
}

function findKept({ output, outputPath }: Settings): string[] {
  return [...readManifest(output).images]
    .filter(([mirror, { cdn }]) => !cdn && isRasterFormat(formatOfName(mirror)))
    .map(([mirror]) => hashPath(`${outputPath}/${mirror}`));
}

/** The URLs come from the manifest, so build the images first. A dev server has no CDN, and gets the mirror files. */
export function loaderCdnOf(settings: Settings, isDevelopment: boolean): LoaderCdn | undefined {
  const { cdn, base } = settings;
  if (!cdn) return undefined;
  const common = { origin: originOf(base), renamed: findRenamed(settings) };
  if (isDevelopment || typeof cdn === 'function') return { ...common, kept: [] };
  // The warning names a file on this machine, and must not reach the site's scripts.
  const { warning: _, ...service } = cdn;
  return { ...common, service, kept: findKept(settings) };
}
