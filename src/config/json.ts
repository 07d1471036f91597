import { createRequire } from 'node:module';

/** Loaded only to place an error, which JSON.parse does differently in each Node release or not at all. */
const locator = (): typeof import('jsonc-parser') => createRequire(import.meta.url)('jsonc-parser');

function positionAt(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

export class JsonError extends Error {
  readonly line: number;

  constructor(text: string) {
    const { parse, printParseErrorCode } = locator();
    const errors: import('jsonc-parser').ParseError[] = [];
    parse(text, errors, { disallowComments: true });
    const { line, column } = positionAt(text, errors[0]?.offset ?? 0);
    const cause = errors[0]
      ? printParseErrorCode(errors[0].error)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase()
      : 'not JSON';
    super(`syntax error at line ${line}, column ${column} (${cause})`);
    this.line = line;
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new JsonError(text);
  }
}

/** The line of the value at `keys`, or of the nearest one above it. */
export function lineOf(text: string, keys: (string | number)[]): number {
  const { parseTree, findNodeAtLocation } = locator();
  const root = parseTree(text);
  const node =
    root && keys.map((_, index) => findNodeAtLocation(root, keys.slice(0, keys.length - index))).find(Boolean);
  return positionAt(text, node?.offset ?? 0).line;
}
