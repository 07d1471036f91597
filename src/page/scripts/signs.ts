// Tells from a script's words what it may do. imgpipe does not run or parse scripts, so each sign errs towards saying yes.
import { attribute, type Element } from '../html/dom.js';

const PIXEL_METHODS = 'drawImage|tex(Sub)?Image[23]D|createPattern|copyExternalImageToTexture';

/** A script has a sign if it matches all of that sign's patterns. */
const SIGNS = {
  // A bare word could be one of a highlighter's keywords, so the method has to be looked up or called.
  readsPixels: [new RegExp(`\\.(${PIXEL_METHODS})\\b|["'\`](${PIXEL_METHODS})["'\`]\\]|createImageBitmap\\s*\\(`)],
  usesCanvas: [/\.getContext\(|Texture(Loader)?\b[(.]/],
  readsNaturalSize: [/natural(Width|Height)/],
  changesSrc: [/\.src\s*=[^=]|["'`]src["'`]\s*,|[{,]\s*src\s*[:,}]/],
  readsSrcset: [/(?<!dataset)\.srcset\b(?!\s*=[^=])|(getAttribute|attr|prop)\(\s*["'`]srcset["'`]\s*\)/],
  setsSrcset: [/\.srcset\s*=[^=]|(setAttribute|attr|prop)\(\s*["'`]srcset["'`]\s*,/],
  readsCurrentSrc: [/\.currentSrc\b/],
  reloadsSrc: [/new Image\b/, /\bsrc\s*[=:]\s*[\w$.]{1,40}\.(src|currentSrc)\b/],
  srcToBackground: [/background(-?image)?["'`]?\s*[,:=]\s*["'`]url\([^;\n]{0,60}(?<!-)\bsrc\b/i],
  waits: [/\.complete\b|onload\b|["'`]load["'`]|\.decode\(\)|images?_?(loaded|ready)/i],
  // A slide deck divides the window's width by its own, and applies the result as a scale or a zoom.
  scalesPage: [/Width\s*\/\s*(?!2\b)[\w(]/, /scale\(["'`$]|\.zoom\s*=[^=]/, /resize|innerWidth/i],
  addsCss: [/insertRule|adoptedStyleSheets|createElement\(\s*["'`](style|link)|<style|\.css["'`?]/],
  fetchesJson: [/\.json\b/],
};

export type Sign = keyof typeof SIGNS;

export function signsOf(script: string): Set<Sign> {
  const names = Object.keys(SIGNS) as Sign[];
  return new Set(names.filter((name) => SIGNS[name].every((pattern) => pattern.test(script))));
}

/** Libraries of these kinds read pixels. One on another host can be known only by its URL. */
const DRAWING_LIBRARY =
  /canvas|webgl|texture|shader|\b(three|pixi|p5|paper|ogl|regl|aframe)\b|fabric|konva|phaser|babylon|curtains|crop|thief|vibrant|pannellum|marzipano|sphere|tesseract|tfjs|caman|to-image|jspdf/i;

export const isDrawingLibrary = (url: string): boolean => DRAWING_LIBRARY.test(url);

/** Libraries of these kinds load the `src` of the page's images again, to wait for them. */
export const isReloadingLibrary = (url: string): boolean => /images?-?loaded|waitforimages|preload/i.test(url);

/** With this attribute, the author overrules the signs for the images inside an element. */
export const saysScriptsNeedNothing = (element: Element): boolean =>
  attribute(element, 'data-imgpipe-scripts')?.trim().toLowerCase() === 'ignore';
