// Parses JSON as people type it, and finds the line of a syntax error or of a value.
import { createRequire } from 'node:module';
import type { Node, ParseError } from 'jsonc-parser';

/** This parser is loaded on first use, which a config in strict JSON never makes. */
const loadJsonc = (): typeof import('jsonc-parser') => createRequire(import.meta.url)('jsonc-parser');

export function positionAt(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

/** Words a syntax error, with the fix if the mistake is a common one. */
function describeError(text: string, { error, offset }: ParseError): string {
  const name = loadJsonc().printParseErrorCode(error);
  const rest = text.slice(offset);
  if (text.trim() === '') return 'the file is empty; write {} for no options';
  if (name === 'InvalidEscapeCharacter' || name === 'InvalidUnicode')
    return 'a backslash starts an escape; write / in a path, or \\\\';
  if (name !== 'InvalidSymbol') return name.replace(/\B[A-Z]/g, ' $&').toLowerCase();
  if (rest.startsWith('```')) return 'remove the lines that start with ```';
  if (rest.startsWith('#')) return 'a comment starts with //';
  if (/^\s/.test(rest)) return 'this is not a plain space; type it again';
  if (/^(true|false)\b/i.test(rest)) return 'true and false are written in lower case';
  return 'keys and text need straight double quotes';
}

export class JsonError extends Error {
  readonly line: number;

  constructor(text: string, error: ParseError) {
    const { line, column } = positionAt(text, error.offset);
    super(`syntax error at line ${line}, column ${column} (${describeError(text, error)})`);
    this.line = line;
  }
}

function parseWithComments(text: string): unknown {
  const { parseTree, getNodeValue } = loadJsonc();
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  if (errors[0]) throw new JsonError(text, errors[0]);
  // This parser's objects have no prototype. The copy has ordinary ones, as JSON.parse gives.
  return structuredClone(getNodeValue(root as Node));
}

/** Parses JSON that may have comments and trailing commas. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return parseWithComments(text);
  }
}

/** Returns the line of the value at `keys`, or of its nearest ancestor if there is no such value. */
export function lineOf(text: string, keys: (string | number)[]): number {
  const { parseTree, findNodeAtLocation } = loadJsonc();
  const root = parseTree(text, [], { allowTrailingComma: true });
  if (!root) return 1;
  for (let depth = keys.length; depth > 0; depth--) {
    const node = findNodeAtLocation(root, keys.slice(0, depth));
    if (node) return positionAt(text, node.offset).line;
  }
  return 1;
}

/** Lists the keys of a JSON object as they are written. Parsing keeps only the last of two equal ones. */
export function writtenKeys(text: string): { key: string; offset: number }[] {
  const properties = loadJsonc().parseTree(text, [], { allowTrailingComma: true })?.children ?? [];
  return properties.map(({ children, offset }) => ({ key: children?.[0]?.value, offset }));
}
