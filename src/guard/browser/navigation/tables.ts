// Fetches the list of a page's images from the route tables.
import { ROUTES, type RouteImage, type RouteTable, routeOf, tableNameOf } from '../../route-table.js';

const firstTable = new URL(document.currentScript?.getAttribute(ROUTES) ?? '', document.baseURI);
const tableCount = Number(/routes-(\d+)-0\.json$/.exec(firstTable.pathname)?.[1]);
const webRoot = new URL('..', firstTable).pathname;

const tables = new Map<string, Promise<RouteTable['routes']>>();

function fetchTable(name: string): Promise<RouteTable['routes']> {
  let routes = tables.get(name);
  if (!routes) {
    // A table keeps its name when the site is published again, so a cached copy has to be revalidated.
    routes = fetch(new URL(name, firstTable), { cache: 'no-cache' })
      .then((response): Promise<RouteTable> => response.json())
      .then((table) => (table.imgpipe === 1 ? table.routes : {}));
    tables.set(name, routes);
  }
  return routes;
}

/** The list is empty if the URL is no page of the site, or if its table cannot be had. The originals then load. */
export async function imagesAt(pathname: string): Promise<RouteImage[]> {
  if (!`${pathname}/`.startsWith(webRoot)) return [];
  try {
    const route = routeOf(decodeURIComponent(pathname.slice(webRoot.length)));
    let found = (await fetchTable(tableNameOf(route, tableCount)))[route];
    if (typeof found === 'string') found = (await fetchTable(found))[route];
    return Array.isArray(found) ? found : [];
  } catch {
    return [];
  }
}
