// Fills custom properties into values.

import parseValue from 'postcss-value-parser';

/** A stand-in for a value that could be anything. Whoever reads a style has to allow for `var()` anyway. */
export const UNKNOWN = 'var(--unknown)';

/** Beyond this many outcomes, a value counts as unknown. */
const MAX_OUTCOMES = 64;

export function variablesIn(value: string): string[] {
  return value.includes('var(') ? [...value.matchAll(/var\(\s*(--[^\s,)]+)/g)].map(([, name]) => name as string) : [];
}

/**
 * Lists every value that `value` can come to, with the one for the page at rest last. `valuesOf` lists a variable's
 * values in the same order, with '' where it is not set.
 */
export function fillVariables(value: string, valuesOf: (name: string) => string[]): string[] {
  const start = value.search(/var\((?!--unknown)/);
  const [call] = start < 0 ? [] : parseValue(value.slice(start)).nodes;
  if (call?.type !== 'function') return [value];
  const [name, comma, ...fallback] = call.nodes;
  const ifUnset = (): string[] => (comma ? fillVariables(parseValue.stringify(fallback), valuesOf) : [UNKNOWN]);
  const filled = valuesOf(name?.value ?? '').flatMap((own) => (own === '' ? ifUnset() : [own.trim()]));
  const rests = fillVariables(value.slice(start + call.sourceEndIndex), valuesOf);
  if (filled.length * rests.length > MAX_OUTCOMES) return [UNKNOWN];
  const outcomes = filled.flatMap((part) => rests.map((rest) => value.slice(0, start) + part + rest));
  return outcomes.filter((outcome, index) => outcomes.lastIndexOf(outcome) === index);
}
