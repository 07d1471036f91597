// Collects the file names of the images that a site's texts mention, wherever and however they do so.
import { imageNamesIn, nameKeyOf } from '../scripts/mentions.js';

/** Names that differ only in their folder count as one, which errs towards keeping a file. */
export class ImageNames {
  readonly #keys = new Set<string>();

  addFrom(text: string): void {
    for (const key of imageNamesIn(text)) this.#keys.add(key);
  }

  has(path: string): boolean {
    return this.#keys.has(nameKeyOf(path));
  }
}
