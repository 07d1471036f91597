/** All that the loader knows of a site. It is in every page's scripts, so it holds nothing about single images. */
export interface LoaderSettings {
  /** Next's `basePath`. It is '' or starts with a slash, and never ends in one. */
  basePath: string;
  /** The output folder's path in the site, with no slash at either end. */
  outputPath: string;
  /** The widths that have step files, in ascending order. */
  widths: number[];
  /** The extension of every step file. */
  extension: string;
}
