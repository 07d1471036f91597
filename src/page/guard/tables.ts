// The format of the tables that list the variants of the pictures which scripts may load. `rewrite` writes them, and the
// script for interception imports them. Each lies in the folder `imgpipe` beside its pictures, and holds none of their names.

/** The script for interception has this attribute. It holds the URL of an empty picture, in the web root's `imgpipe`. */
export const BLANK = 'data-imgpipe-blank';

/** A held image shows this picture. It has no size and no ratio, like an image that has not loaded. */
export const BLANK_PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="0" height="0"/>';

/** In a table's URLs, this stands for the stem of the picture's name. No encoded URL has it. */
export const STEM = '|';

/** The natural width and height, the greatest density that gets files of its own, and a srcset relative to the picture. */
export type TableEntry = [width: number, height: number, maxDensity: number, srcset: string];

/** A table is a module and not JSON, as a policy that lets the script load may still forbid it to fetch. */
export interface Table {
  /** The version of the format comes first in the file, and so also shows that imgpipe wrote it. */
  imgpipe: 1;
  /** The folder's pictures are spread over this many tables by their keys. */
  count: number;
  /** A selector for the elements whose images are left alone. */
  exclude: string;
  pictures: Record<number, TableEntry>;
}

export const tablePathOf = (index: number): string => `imgpipe/imgpipe-table-${index}.js`;

/** Hashes a file's name to 32 bits. */
export const keyOf = (name: string): number =>
  [...name.normalize()].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 0x01000193), 1) >>> 0;

export const stemOf = (name: string): string => encodeURIComponent(name.replace(/\.\w+$/, ''));
