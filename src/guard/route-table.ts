// The format of the route tables, which tell a browser what `rewrite` added to the images of each page. A framework
// that renders the next page itself never loads that page's HTML. Node writes the tables and the browser reads them.
import { checksum, type GUARDED_LETTERS } from './markers.js';

/** The navigation script's element has this attribute. It holds the URL of the site's first table. */
export const ROUTES = 'data-imgpipe-routes';

export type RouteAdditions = Partial<
  Record<keyof typeof GUARDED_LETTERS | 'src' | 'decoding' | 'fetchpriority', string>
>;

/** One `<img>` of a page, with the `src` and `alt` that its author wrote. */
export interface RouteImage {
  src: string;
  alt: string;
  /** This is left out for an image that stays as it is, and is listed only to keep the order of its namesakes. */
  added?: RouteAdditions;
}

export interface RouteTable {
  /** This is the version of the format. It comes first in the file, and so also shows that imgpipe wrote it. */
  imgpipe: 1;
  /** Each route has its images in document order, or the name of a table beside this one that has them. */
  routes: Record<string, RouteImage[] | string>;
}

/** Returns one name for all the URLs that a host serves a page at. `path` is decoded and relative to the web root. */
export function routeOf(path: string): string {
  const page = path.normalize().replace(/(^|\/)index\.html?$|\.html?$|\/$/i, '');
  return `/${page}`;
}

/** The routes are spread over `count` tables by a hash, so that no table grows with the site. */
export function tableNameOf(route: string, count: number): string {
  return `routes-${count}-${Number.parseInt(checksum(route), 36) % count}.json`;
}
