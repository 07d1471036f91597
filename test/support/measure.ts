// Builds sites that are rewritten with measuring, and reads their `sizes` back in a browser.
import { html, rewritten } from './site.js';

const VIEWPORT = '<meta name="viewport" content="width=device-width,initial-scale=1">';

export const page = (body, css = '', head = '') => html(body, `body{margin:0}${css}`, VIEWPORT + head);

export const measured = (files, { html: options, ...config } = {}) =>
  rewritten(files, { ...config, html: { measure: true, ...options } });

/**
 * Returns the width that each image's `sizes` asks for, as the browser evaluates it, and the width at which it is
 * drawn.
 */
export function sizesAndWidths(tab) {
  return tab.$$eval('img', (images) =>
    images.map((image) => {
      const sizes = image.sizes.replace(/\(scripting\) (and )?/g, '');
      const entries = sizes.split(/,(?![^(]*\))/).map((entry) => /^\s*(\(max-width[^)]*\))?(.*)$/.exec(entry));
      const ruler = document.body.appendChild(document.createElement('div'));
      ruler.style.cssText = `position:fixed;width:${entries.find(([, media]) => !media || matchMedia(media).matches)[2]}`;
      const asked = ruler.getBoundingClientRect().width;
      const box = image.getBoundingClientRect();
      ruler.remove();
      const byHeight = box.height * 1.5;
      const fits = { cover: Math.max(box.width, byHeight), contain: Math.min(box.width, byHeight) };
      return { id: image.id, asked, drawn: fits[getComputedStyle(image).objectFit] ?? box.width };
    }),
  );
}
