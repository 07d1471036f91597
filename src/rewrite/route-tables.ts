// Collects what was added to the images of each page, and writes it as the tables that the navigation script fetches.
import { digest } from '../files/digest.js';
import { type RouteImage, type RouteTable, routeOf, tableNameOf } from '../guard/route-table.js';
import { attribute, offsetOf } from '../html/dom.js';
import { isInert } from '../html/image-urls.js';
import { byCodePoint } from '../paths.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import type { GeneratedFile } from './generated-files.js';
import type { RenderedImage } from './img/render.js';
import type { ParsedPage } from './page.js';

const PAGES_PER_TABLE = 8;
/** A page with a longer list gets a table of its own, so that visitors of other pages do not fetch it. */
const MAX_SHARED_LENGTH = 4000;

/** An `<img>` that a browser shows, with the offset of its tag. */
export type ListedImage = RouteImage & { offset: number };

/** The count is a power of two, so that it rarely changes as a site grows. */
function tableCountOf(pageCount: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(pageCount / PAGES_PER_TABLE)));
}

export function firstTablePath(pageCount: number): string {
  return `${ADOPTED_FOLDER}/routes-${tableCountOf(pageCount)}-0.json`;
}

export function listImages({ document }: ParsedPage): ListedImage[] {
  return document.elements
    .filter((element) => element.tagName === 'img' && !isInert(document, element))
    .map((image) => ({
      offset: offsetOf(image),
      src: attribute(image, 'src') ?? '',
      alt: attribute(image, 'alt') ?? '',
    }));
}

function formatTable(name: string, routes: RouteTable['routes']): GeneratedFile {
  const table: RouteTable = { imgpipe: 1, routes };
  return { path: `${ADOPTED_FOLDER}/${name}`, bytes: Buffer.from(`${JSON.stringify(table)}\n`) };
}

export class RouteTables {
  readonly #count: number;
  readonly #routes = new Map<string, RouteImage[]>();

  constructor(pageCount: number) {
    this.#count = tableCountOf(pageCount);
  }

  /** Notes a page that has the navigation script. */
  add(sitePath: string, listed: ListedImage[], rendered: RenderedImage[]): void {
    const additions = new Map(rendered.map(({ plan, bareAdditions }) => [plan.tag.start, bareAdditions]));
    const images = listed.map(({ offset, src, alt }) => ({ src, alt, added: additions.get(offset) }));
    const changed = new Set(images.filter(({ added }) => added).map(({ src }) => src));
    const route = routeOf(sitePath);
    // `a.html` and `a/index.html` are one route, and one of them is usually a redirect with no image.
    if (changed.size > 0 || !this.#routes.has(route))
      this.#routes.set(
        route,
        images.filter(({ src }) => changed.has(src)),
      );
  }

  /** Every table exists, even an empty one, so that no request for one fails. */
  files(): GeneratedFile[] {
    if (this.#routes.size === 0) return [];
    const tables = new Map<string, RouteTable['routes']>();
    for (let index = 0; index < this.#count; index++) tables.set(`routes-${this.#count}-${index}.json`, {});
    for (const [route, images] of [...this.#routes].sort(([a], [b]) => byCodePoint(a, b))) {
      if (images.length === 0) continue;
      const shared = tables.get(tableNameOf(route, this.#count)) as RouteTable['routes'];
      const isLong = JSON.stringify(images).length > MAX_SHARED_LENGTH;
      const ownName = `routes-page-${digest(route).slice(0, 10)}.json`;
      shared[route] = isLong ? ownName : images;
      if (isLong) tables.set(ownName, { [route]: images });
    }
    return [...tables].map(([name, routes]) => formatTable(name, routes));
  }
}
