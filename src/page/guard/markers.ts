// The attributes that mark what `rewrite` added to a page. Users' pages store this format, so it must stay readable.
// The guard reads them in the browser, so this file imports nothing.

/**
 * This attribute is empty on an element that imgpipe added. On an author's element it lists each added attribute as a
 * letter and a three-character checksum of its value, so that a later change can be told from the addition.
 */
export const MARKER = 'data-imgpipe-v1';

/** This attribute lists the tokens that select an element's layout rules. */
export const BOX = 'data-imgpipe-box';

/**
 * This attribute tells the guard about an image. It holds the checksum of the `src` that the additions were made for.
 * Numbers may follow: the drawn width in CSS pixels beyond which `src` has to load, and then, if the guard is to choose the
 * image's file, the greatest density that gets files of its own and the natural width and height.
 */
export const GUARD = 'data-imgpipe-guard';

/** These are the marker's letters for the attributes that the guard can take back. */
export const GUARDED_LETTERS = {
  width: 'w',
  height: 'h',
  loading: 'l',
  srcset: 's',
  sizes: 'z',
  alt: 'a',
  [BOX]: 'b',
  [GUARD]: 'g',
} as const;

/** Hashes a value with FNV-1a. It skips white space, which formatters and minifiers change. */
export function checksum(value: string): string {
  let hash = 0x811c9dc5;
  for (const unit of value.split('')) if (unit > ' ') hash = Math.imul(hash ^ unit.charCodeAt(0), 0x01000193);
  return ((hash >>> 0) % 36 ** 3).toString(36).padStart(3, '0');
}

/** The guard lets a file be enlarged by up to this factor, at which it does not yet look soft. */
export const MAX_STRETCH = 1.1;
