import { HEIGHTS, LAPTOP } from '../../../page/layout/screens.js';
import { OFFSET_ATTRIBUTE } from '../protocol.js';

/** This CSS makes every box take its final size at once, wherever it is on the page. */
const FREEZE_CSS =
  '*,::before,::after{transition:none!important;animation-duration:0s!important;animation-delay:0s!important;animation-iteration-count:1!important;animation-fill-mode:both!important;content-visibility:visible!important}';

export const sourceOffsetOf = (element: Element): number => Number(element.getAttribute(OFFSET_ATTRIBUTE));

const nextFrame = (): Promise<unknown> => new Promise((resolve) => requestAnimationFrame(resolve));

function loaded(image: HTMLImageElement): Promise<unknown> | undefined {
  if (image.complete) return undefined;
  return new Promise((resolve) => {
    for (const type of ['load', 'error']) image.addEventListener(type, resolve);
  });
}

/** Tells whether the file that an image shows, and so its natural size, can change with the viewport. */
function mayResize(image: HTMLImageElement): boolean {
  const sources = image.parentElement?.localName === 'picture' ? [...image.parentElement.children] : [image];
  const varies = (source: Element): boolean =>
    source.hasAttribute('media') ||
    (source.hasAttribute('srcset') && !/^\d+px$/.test(source.getAttribute('sizes') ?? ''));
  return sources.some(varies) && !getComputedStyle(image).contain.includes('size');
}

/** A page in an iframe. An iframe is resized at once, whereas a window takes several repaints. */
export class PageFrame {
  readonly document: Document;
  /** The images from the page's markup, without those that scripts created. */
  readonly images: HTMLImageElement[];
  width = 0;
  height = 0;
  readonly #frame: HTMLIFrameElement;
  readonly #resizing: HTMLImageElement[];

  private constructor(frame: HTMLIFrameElement, page: Document) {
    this.#frame = frame;
    this.document = page;
    this.images = [...page.images].filter((image) => image.hasAttribute(OFFSET_ATTRIBUTE));
    this.#resizing = [...page.images].filter(mayResize);
  }

  /**
   * Loads a page and all of its images, as on a first visit. Returns undefined if the page redirects or hides
   * itself.
   */
  static async open(url: string, width = LAPTOP.width): Promise<PageFrame | undefined> {
    document.body.replaceChildren();
    localStorage.clear();
    sessionStorage.clear();
    const frame = document.createElement('iframe');
    // The sandbox forbids dialogs, new windows and leaving the frame. At opacity 0 nothing is painted, so nothing is
    // decoded.
    frame.setAttribute('sandbox', 'allow-scripts allow-same-origin');
    frame.style.cssText = `border:0;opacity:0;width:${width}px;height:${HEIGHTS.usual}px`;
    frame.src = url;
    await new Promise((resolve) => document.body.appendChild(frame).addEventListener('load', resolve));
    const page = frame.contentDocument;
    if (page?.location.pathname !== new URL(frame.src).pathname) return undefined;
    const sheet = new (page.defaultView as typeof window).CSSStyleSheet();
    sheet.replaceSync(FREEZE_CSS);
    page.adoptedStyleSheets = [...page.adoptedStyleSheets, sheet];
    for (const image of page.images) if (image.loading === 'lazy') image.loading = 'eager';
    await Promise.all([page.fonts.ready, nextFrame(), ...[...page.images].map(loaded)]);
    page.defaultView?.scrollTo({ top: 0, left: 0, behavior: 'instant' });
    return frame.contentDocument === page && (page.body ?? page.documentElement).checkVisibility()
      ? new PageFrame(frame, page)
      : undefined;
  }

  async resize(width: number, height: number): Promise<void> {
    if (width === this.width && height === this.height) return;
    this.width = width;
    this.height = height;
    Object.assign(this.#frame.style, { width: `${width}px`, height: `${height}px` });
    // Reading a box forces the layout.
    this.document.documentElement.getBoundingClientRect();
    this.#frame.contentWindow?.dispatchEvent(new Event('resize'));
    // The browser would pick a new srcset candidate only at the next repaint. Setting an attribute makes it pick now.
    for (const image of this.#resizing) {
      const name = image.hasAttribute('src') ? 'src' : 'srcset';
      image.setAttribute(name, image.getAttribute(name) ?? '');
    }
    await Promise.all(this.#resizing.map(loaded));
  }

  /** Tells whether a script has read the viewport's width. `PAGE_SCRIPT` sets the flag. */
  get hasAskedWidth(): boolean {
    return 'imgpipeAskedWidth' in (this.#frame.contentWindow ?? {});
  }

  /** Returns the elements from the page's markup, in document order. */
  elements(): Element[] {
    return [...this.document.querySelectorAll(`[${OFFSET_ATTRIBUTE}]`)];
  }
}
