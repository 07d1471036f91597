// Collects the file names of the images that a site's texts mention, wherever and however they do so.
import { decodePath } from '../html/urls.js';

const EXTENSION = /\.(?:avif|webp|jpe?g|png|gif)(?![\w-])/gi;
const MAX_ENCODED_NAME_LENGTH = 800;

/**
 * Returns the end of a file name, back to the last character that a page might have escaped or used as a delimiter.
 * Names that differ only before that point, or in their folder, count as one. That errs towards keeping a file.
 */
function keyOf(name: string): string {
  const characters = [...name.normalize()];
  const start = characters.findLastIndex((character) => !/[\p{L}\p{N}\p{M}_.~-]/u.test(character));
  return characters.slice(start + 1).join('');
}

export class ImageNames {
  readonly #keys = new Set<string>();

  addFrom(text: string): void {
    for (const { 0: extension, index } of text.matchAll(EXTENSION)) {
      const before = text.slice(Math.max(0, index - MAX_ENCODED_NAME_LENGTH), index);
      const stem = before.slice(before.lastIndexOf('/') + 1);
      this.#keys.add(keyOf(decodePath(stem) + extension));
    }
  }

  has(path: string): boolean {
    return this.#keys.has(keyOf(path));
  }
}
