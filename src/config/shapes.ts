// Says what a value looks like in JSON Schema's terms. `scripts/json-schemas.mjs` builds the schemas for editors from
// these shapes. A shape may accept more than the test beside it does, but never less.
import * as v from 'valibot';

export type Shape = Record<string, unknown>;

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
