// Finds the image files and the folders that a text names, wherever and however it does so.
import { decodePath } from '../html/urls.js';

const EXTENSION = /\.(?:avif|webp|jpe?g|png|gif|hei[cf]|tiff?)(?![\w-])/gi;
const MAX_ENCODED_NAME_LENGTH = 800;
/** A path that a script goes on to complete ends at a quote or a template's hole, and has no extension. */
const UNFINISHED_PATH = /(?<![\w.%-])([\w.%-]{1,80})?\\?\/([\w%-]{0,80})(?=["'`]|\$\{|\{\{)/g;
const MEDIA_TYPE = /^image\/(png|jpeg|gif|webp|avif|bmp)$/;

/**
 * Returns the end of a file name, back to the last character that a page might have escaped or used as a delimiter.
 * Names that differ only before that point, or in their folder, count as one.
 */
export function nameKeyOf(name: string): string {
  const characters = [...name.normalize()];
  const start = characters.findLastIndex((character) => !/[\p{L}\p{N}\p{M}_.~-]/u.test(character));
  return characters.slice(start + 1).join('');
}

/** Returns the keys of the image files that a text names. */
export function imageNamesIn(text: string): string[] {
  return [...text.matchAll(EXTENSION)].map(({ 0: extension, index }) => {
    const before = text.slice(Math.max(0, index - MAX_ENCODED_NAME_LENGTH), index);
    return nameKeyOf(decodePath(before.slice(before.lastIndexOf('/') + 1)) + extension);
  });
}

/** Returns the keys of the image files that a text names, and the names of its folders, each with a slash at the end. */
export function mentionsIn(text: string): string[] {
  const paths = [...text.matchAll(UNFINISHED_PATH)].filter(([path]) => !MEDIA_TYPE.test(path));
  const folders = paths.flatMap(([, ...names]) => names.filter(Boolean).map((name) => `${decodePath(name)}/`));
  return [...new Set([...imageNamesIn(text), ...folders])];
}
