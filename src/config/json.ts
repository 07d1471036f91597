// Parses JSON, and finds the line of a syntax error or of a value.
import { createRequire } from 'node:module';

/** This parser is loaded only to locate an error. JSON.parse gives no position, or words it differently by release. */
const loadJsonc = (): typeof import('jsonc-parser') => createRequire(import.meta.url)('jsonc-parser');

function positionAt(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

export class JsonError extends Error {
  readonly line: number;

  constructor(text: string) {
    const { parse, printParseErrorCode } = loadJsonc();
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

/** Returns the line of the value at `keys`, or of its nearest ancestor if there is no such value. */
export function lineOf(text: string, keys: (string | number)[]): number {
  const { parseTree, findNodeAtLocation } = loadJsonc();
  const root = parseTree(text);
  if (!root) return 1;
  for (let depth = keys.length; depth > 0; depth--) {
    const node = findNodeAtLocation(root, keys.slice(0, depth));
    if (node) return positionAt(text, node.offset).line;
  }
  return 1;
}
