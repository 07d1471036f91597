// The navigation script runs beside the guard, on pages whose framework renders the next page in the browser. It makes
// the images of that page as responsive as they are on a direct visit. docs/scripts.md describes it for users.
import { GUARD } from '../../markers.js';
import { applyAdditions, matchImages } from './apply.js';
import { dropOldSrcset, hasOldSrcset, holdNewImages, isHeld, keepOffscreen, release } from './hold.js';
import { imagesAt, type ListedImage } from './pages.js';
import { absolute } from './url.js';

/** If a page's HTML takes longer than this to arrive, the images load as the framework rendered them. */
const MAX_WAIT_MS = 3000;

interface Visit {
  pathname: string;
  /** This is undefined until the page's HTML has arrived. */
  listed?: ListedImage[];
  ready: Promise<unknown>;
  /** The page has been rendered and is in use, so a new image is a script's own, such as that of a lightbox. */
  isSettled: boolean;
}

/** This holds the lists that have arrived, by URL path, so that they can be used with no wait at all. */
const arrived = new Map<string, ListedImage[]>();

const requested = new Map<string, Promise<ListedImage[]>>();

async function fetchImages(pathname: string): Promise<ListedImage[]> {
  if (!requested.has(pathname)) requested.set(pathname, imagesAt(pathname));
  const listed = await (requested.get(pathname) as Promise<ListedImage[]>);
  arrived.set(pathname, listed);
  return listed;
}

let visit: Visit = { pathname: location.pathname, ready: Promise.resolve(), isSettled: true };

/** Routers change the URL before they render the page. */
function currentVisit(): Visit {
  const { pathname } = location;
  if (pathname !== visit.pathname) {
    const next: Visit = { pathname, listed: arrived.get(pathname), ready: visit.ready, isSettled: false };
    const timeout = new Promise<ListedImage[]>((resolve) => setTimeout(resolve, MAX_WAIT_MS, []));
    next.ready = Promise.race([fetchImages(pathname), timeout]).then((listed) => {
      next.listed = listed;
    });
    visit = next;
  }
  return visit;
}

function shouldHold(src: string): boolean {
  const { isSettled } = currentVisit();
  return !isSettled && absolute(src).startsWith(`${location.origin}/`) && !/\.svg$/i.test(src);
}

/** Where the list has arrived, this runs without a pause, and so before the browser fetches a reused image's new `src`. */
async function finish(images: HTMLImageElement[], own: Visit): Promise<void> {
  if (!own.listed) {
    images.forEach(dropOldSrcset);
    for (const image of images) if (isHeld(image)) keepOffscreen(image);
    await own.ready;
  }
  const matches = matchImages(own === currentVisit() ? (own.listed as ListedImage[]) : []);
  // A file that browsers cannot show gets another `src`, which the guard has to have seen before anything is added.
  const converted = images.filter((image) => matches.get(image)?.src);
  for (const image of converted) image.src = matches.get(image)?.src as string;
  if (converted.length > 0) await undefined;
  for (const image of images) {
    const added = matches.get(image);
    // The original may have come from the browser's cache.
    const hasLoaded = image.complete && image.naturalWidth > 0 && !hasOldSrcset(image);
    if (added && !hasLoaded) applyAdditions(image, added);
    release(image);
  }
}

function onMutations(records: MutationRecord[]): void {
  const changed = new Set<HTMLImageElement>();
  for (const { target, type, addedNodes } of records)
    for (const node of type === 'attributes' ? [target] : addedNodes) {
      if (node instanceof HTMLImageElement) changed.add(node);
      else if (node instanceof Element) for (const image of node.querySelectorAll('img')) changed.add(image);
    }
  const own = currentVisit();
  if (own.isSettled) changed.forEach(release);
  else if (changed.size > 0) finish([...changed], own);
}

/** A request can have effects, such as logging out, so a page is fetched only once the visitor presses its link. */
function prefetchPage({ target }: Event): void {
  const link = target instanceof Element && target.closest('a[href]');
  if (!(link instanceof HTMLAnchorElement) || link.origin !== location.origin || link.pathname === location.pathname)
    return;
  if (link.hasAttribute('download') || /\.(?!html?$)[a-z]\w*$/i.test(link.pathname)) return;
  fetchImages(link.pathname);
  // The visitor may come back.
  fetchImages(location.pathname);
}

function settle(): void {
  currentVisit().isSettled = true;
}

/** If a candidate with a relative URL fails under a later page's URL, the guard has to find `src` from there. */
function makeSourcesAbsolute(): void {
  for (const image of document.querySelectorAll<HTMLImageElement>(`img[${GUARD}][srcset]`))
    if (!/^(\/|https?:)/.test(image.getAttribute('src') as string)) image.setAttribute('src', image.src);
}

// A router may run the scripts of each new head, but once is enough.
const flags = document as unknown as Record<symbol, boolean>;
const IS_RUNNING = Symbol.for('imgpipe-navigation');
if (!flags[IS_RUNNING]) {
  flags[IS_RUNNING] = true;
  if (document.readyState === 'loading') addEventListener('DOMContentLoaded', makeSourcesAbsolute);
  else makeSourcesAbsolute();
  holdNewImages(shouldHold);
  new MutationObserver(onMutations).observe(document, { subtree: true, childList: true, attributeFilter: ['src'] });
  for (const type of ['pointerdown', 'click']) addEventListener(type, prefetchPage, true);
  for (const type of ['click', 'keydown']) addEventListener(type, settle, true);
}
