// Says what the loader for Next knows of a site. Every visitor can read that, so it names no image.
import type { CdnService } from '../markup/cdn-providers.js';

/** Turns one path into another: the Unicode form to take, how many characters of it stay, and the text that follows. */
export type Respelling = [form: 'NFC' | 'NFD', length: number, ending: string];

export const respell = (path: string, [form, length, ending]: Respelling): string =>
  path.normalize(form).slice(0, length) + ending;

/** Returns the 64-bit FNV-1a hash. A browser's own hash functions are async, and a loader cannot be. */
export function hashPath(path: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(path)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}

/** With a CDN there are no step files. The loader names mirror files, and so has to know the few that are exceptions. */
export interface LoaderCdn {
  /** Without this, as in a dev server, the loader gives the URL of the mirror file itself. */
  service?: CdnService;
  /** The site's scheme and host, or '' if `base` names none. */
  origin: string;
  /** The table maps the hash of a site path that the loader would expect to the spelling that the mirror file has. */
  renamed: Record<string, Respelling>;
  /** The hashes of the site paths of the mirror files that the CDN is not asked for. */
  kept: string[];
}

/** All that the loader knows of a site. The settings are in every page's scripts, so they hold no list of all images. */
export interface LoaderSettings {
  /** Next's `basePath`, which is '' or starts with a slash, and never ends in one. */
  basePath: string;
  /** The output folder's path in the site, with no slash at either end. */
  outputPath: string;
  /** The widths that have step files, in ascending order. */
  widths: number[];
  /** The extension of every step file. */
  extension: string;
  cdn?: LoaderCdn;
}
