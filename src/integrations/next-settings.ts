import type { CdnService } from '../markup/cdn-providers.js';

/** With a CDN there are no step files. The loader names mirror files, and so has to know the few that are exceptions. */
export interface LoaderCdn {
  /** Without this, as in a dev server, the loader gives the URL of the mirror file itself. */
  service?: CdnService;
  /** The site's scheme and host, or '' if `base` names none. */
  origin: string;
  /** This maps a site path that the loader would expect to the one that the mirror file has. */
  renamed: Record<string, string>;
  /** The site paths of the mirror files that the CDN is not asked for. */
  kept: string[];
}

/** All that the loader knows of a site. It is in every page's scripts, so it holds no list of all images. */
export interface LoaderSettings {
  /** Next's `basePath`. It is '' or starts with a slash, and never ends in one. */
  basePath: string;
  /** The output folder's path in the site, with no slash at either end. */
  outputPath: string;
  /** The widths that have step files, in ascending order. */
  widths: number[];
  /** The extension of every step file. */
  extension: string;
  cdn?: LoaderCdn;
}
