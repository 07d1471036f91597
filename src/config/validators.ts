// The building blocks of the schemas. Each one carries a sentence that tells the user how to fix a wrong value.
import { inspect } from 'node:util';
import * as v from 'valibot';
import { parseByteSize } from '../base/byte-size.js';
import { nearest } from '../base/suggest.js';
import { parseDuration } from './duration.js';
import { patternOf } from './globs.js';

/**
 * What a value looks like in JSON Schema's terms. `scripts/json-schemas.mjs` builds the schemas for editors from the
 * shapes. A shape may accept more than the test beside it does, but never less.
 */
type Shape = Record<string, unknown>;

export const TEXT: Shape = { type: 'string' };
export const BOOLEAN: Shape = { type: 'boolean' };
export const OBJECT: Shape = { type: 'object' };
export const NUMBER_OR_TEXT: Shape = { anyOf: [{ type: 'number', minimum: 0 }, TEXT] };
/** No JSON value has this shape. It stands for a function, or for a value that is always refused. */
export const NOTHING: Shape = { not: {} };

export const numberShape = (minimum: number, maximum: number): Shape => ({ type: 'number', minimum, maximum });
export const wholeShape = (minimum: number, maximum: number): Shape => ({ type: 'integer', minimum, maximum });
export const listShape = (items: Shape): Shape => ({ type: 'array', items, minItems: 1 });

export const withShape = (schema: v.GenericSchema, shape: Shape): v.GenericSchema => v.pipe(schema, v.metadata(shape));

/** Validates with the schema that `choose` picks for the value. `forms` lists the forms that a valid value can have. */
export function anyForm(forms: v.GenericSchema[], choose: (value: unknown) => v.GenericSchema): v.GenericSchema {
  return withShape(v.lazy(choose), { forms });
}

/** Validates with `first` if the value passes the test, and otherwise with `second`, so the message fits the form. */
export function either(
  test: (value: unknown) => boolean,
  first: v.GenericSchema,
  second: v.GenericSchema,
): v.GenericSchema {
  return anyForm([first, second], (value) => (test(value) ? first : second));
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The words that other tools use, each with imgpipe's word for the same thing. */
const ALIASES: Record<string, string> = {
  input: 'source',
  src: 'source',
  inputDir: 'source',
  sourceDir: 'source',
  dest: 'output',
  out: 'output',
  outDir: 'output',
  outputDir: 'output',
  cache: 'cacheDir',
  width: 'widths',
  medium: 'mid',
};

/** Returns " Did you mean ...?" if `word` is close to a known word or to an alias of one, and otherwise ''. */
export function hint(word: unknown, known: readonly string[]): string {
  const aliases = Object.keys(ALIASES).filter((alias) => known.includes(ALIASES[alias] as string));
  const near = nearest(String(word), [...known, ...aliases]) ?? '';
  const match = aliases.includes(near) ? ALIASES[near] : near;
  return match ? ` Did you mean '${match}'?` : '';
}

/** Other spellings of the words that options take. */
const SPELLINGS = new Map([
  ['jpg', 'jpeg'],
  ['centre', 'center'],
  ['colour', 'color'],
]);

/** Returns a word in lower case and in imgpipe's spelling. Any other value is returned as it is. */
export function inOwnSpelling(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  const word = value.trim().toLowerCase();
  return SPELLINGS.get(word) ?? word;
}

/** Accepts one of these values. A word may be in any letter case, and the output has it as it is listed here. */
export function oneOf(...options: (string | boolean)[]): v.GenericSchema {
  const listed = options.map((option) => inspect(option)).join(', ');
  const words = options.filter((option) => typeof option === 'string');
  const find = (value: unknown): unknown => options.find((option) => inOwnSpelling(option) === inOwnSpelling(value));
  return v.pipe(
    v.custom(
      (value) => find(value) !== undefined,
      ({ input }) => `Use one of ${listed}.${hint(input, words)}`,
    ),
    v.transform(find),
    v.metadata({ enum: options }),
  );
}

export const anObject = v.pipe(
  v.custom<Record<string, unknown>>(isRecord, 'Use an object: { key: value }.'),
  v.metadata(OBJECT),
);

/** The manual names a nested key with dots, as in `html.guard`, and people copy that. */
function nestingHint(key: unknown, known: string[]): string {
  const names = String(key).split('.');
  if (names.length < 2 || !known.includes(names[0] as string)) return '';
  return ` Write it nested: ${names.join(': { ')}: …${' }'.repeat(names.length - 1)}`;
}

/** Accepts an object in which each of these keys is optional, and no other key is allowed. */
export function options(entries: Record<string, v.GenericSchema>): v.GenericSchema {
  const keys = Object.keys(entries);
  const optional = Object.fromEntries(Object.entries(entries).map(([key, schema]) => [key, v.optional(schema)]));
  const unknown = (key: unknown): string =>
    nestingHint(key, keys) || hint(key, keys) || ` The options here are ${keys.join(', ')}.`;
  return v.pipe(
    anObject,
    v.strictObject(optional, ({ input }) => unknown(input).trim()),
  );
}

export const rule = (test: (value: unknown) => boolean, fix: string, shape: Shape): v.GenericSchema =>
  withShape(v.custom(test, fix), shape);
export const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
export const matches = (value: unknown, form: RegExp): boolean => typeof value === 'string' && form.test(value);
export const isWhole = (value: unknown, max: number): boolean =>
  Number.isInteger(value) && (value as number) >= 1 && (value as number) <= max;
export const text = (example: string): v.GenericSchema => rule(isText, `Use text such as '${example}'.`, TEXT);
export const texts = (example: string): v.GenericSchema => v.array(text(example), `Use a list such as ['${example}'].`);
export const glob = (example: string): v.GenericSchema =>
  rule((value) => isText(value) && patternOf(value) !== '', `Use a glob such as '${example}'.`, TEXT);
export const globs = (example: string): v.GenericSchema => v.array(glob(example), `Use a list such as ['${example}'].`);
export const record = (value: v.GenericSchema): v.GenericSchema => v.pipe(anObject, v.record(v.string(), value));
export const flag = oneOf(true, false);
export const byteSize = rule(
  (value) => (typeof value === 'number' || typeof value === 'string') && parseByteSize(value) > 0,
  "Use a number of bytes, or text such as '200 MB'.",
  NUMBER_OR_TEXT,
);
export const duration = rule(
  (value) => parseDuration(value) >= 0,
  "Use a number of seconds, or text such as '1 day'.",
  NUMBER_OR_TEXT,
);

/** Also accepts `false`, which turns an option off. */
export const orOff = (schema: v.GenericSchema): v.GenericSchema =>
  either((value) => value === false, oneOf(false), schema);
/** Makes these keys of an object required. */
export const needs = (schema: v.GenericSchema, keys: string[], fix: string): v.GenericSchema =>
  v.pipe(
    schema,
    v.check((value) => isRecord(value) && keys.every((key) => value[key] !== undefined), fix),
    v.metadata({ required: keys }),
  );
export const isBetween = (value: unknown, low: number, high: number): boolean =>
  typeof value === 'number' && value >= low && value <= high;
