// Validates a config, a sidecar entry or a tag's options, and writes the message for each wrong value.
import { inspect, isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { ImgpipeError } from '../base/diagnostic.js';
import { presetNamesOf } from './recipe.js';
import { schema, sidecarEntry } from './schema.js';
import type { Config, SidecarEntry } from './types.js';
import { hint, matches } from './validators.js';

/** A URL that holds a password is shown without it. A secret key can hold slashes, so all up to the last `@` goes. */
const withoutPassword = (value: unknown): unknown =>
  typeof value === 'string' ? value.replace(/\/\/[^/]*:.*@/s, '//***@') : value;

export function invalidValue(key: string, value: unknown, fix: string): string {
  return `${key} cannot be ${inspect(withoutPassword(value), { depth: 1, breakLength: Infinity, maxStringLength: 80 })}. ${fix}`;
}

const keysOf = ({ path }: v.BaseIssue<unknown>): OptionError['keys'] =>
  (path ?? []).map(({ key }) => key as string | number);

/** Formats the keys that lead to an option, as in `rules[0].preset`. */
function labelOf(keys: OptionError['keys']): string {
  return keys
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`))
    .join('')
    .slice(1);
}

/** Whether a wrong value is text that the schema takes once its quotes are gone, as with '800' or 'true'. */
function isNeedlesslyQuoted(issue: v.BaseIssue<unknown>, wholeSchema: v.GenericSchema): boolean {
  if (!matches(issue.input, /^((0|[1-9]\d*)(\.\d+)?|true|false)$/)) return false;
  let mended: unknown = JSON.parse(issue.input as string);
  for (const { input, key } of issue.path?.toReversed() ?? [])
    mended = Array.isArray(input)
      ? input.with(key as number, mended)
      : { ...(input as object), [key as string]: mended };
  const { issues = [] } = v.safeParse(wholeSchema, mended, { abortPipeEarly: true });
  return !issues.some((other) => isDeepStrictEqual(keysOf(other), keysOf(issue)));
}

function describe(issue: v.BaseIssue<unknown>, wholeSchema: v.GenericSchema, whole: string): string {
  const key = labelOf(keysOf(issue)) || whole;
  if (issue.type === 'strict_object') return `${key} is not an option. ${issue.message}`;
  const quotes = isNeedlesslyQuoted(issue, wholeSchema) ? ' Write it without quotes.' : '';
  return invalidValue(key, issue.input, issue.message + quotes);
}

/** Checks a config as it comes in, so that the rest of the code can trust its type. It returns it in imgpipe's spelling. */
export function validateConfig(input: unknown, file?: string): Config {
  const { issues, output } = v.safeParse(schema, input, { abortPipeEarly: true });
  if (issues)
    throw new ImgpipeError(
      'config-invalid',
      issues.map((issue) => describe(issue, schema, 'The config')).join('\n'),
      file,
    );
  return output as Config;
}

/** A wrong option, and the keys that lead to it. */
interface OptionError {
  keys: (string | number)[];
  message: string;
}

function findUnknownPresets(
  { preset: name, sources = [] }: SidecarEntry,
  known: string[],
  keys: OptionError['keys'] = [],
): OptionError[] {
  const errors: OptionError[] = [];
  if (name !== undefined && !known.includes(name)) {
    const presetKeys = [...keys, 'preset'];
    const fix = `Define it under presets.${hint(name, known)}`;
    errors.push({ keys: presetKeys, message: invalidValue(labelOf(presetKeys), name, fix) });
  }
  for (const [index, source] of sources.entries()) {
    errors.push(...findUnknownPresets(source, known, [...keys, 'sources', index]));
  }
  return errors;
}

export function assertPresetsExist(config: Config, file?: string): void {
  const known = presetNamesOf(config);
  const errors = [
    ...findUnknownPresets(config, known),
    ...Object.entries(config.presets ?? {}).flatMap(([name, layer]) =>
      findUnknownPresets(layer, known, ['presets', name]),
    ),
    ...(config.rules ?? []).flatMap((layer, index) => findUnknownPresets(layer, known, ['rules', index])),
  ];
  if (errors.length > 0)
    throw new ImgpipeError('config-invalid', errors.map(({ message }) => message).join('\n'), file);
}

/** Checks a sidecar's entry, or a tag's options, by the same schema as the config. `options` holds only if there is no fault. */
export function validateOptions(entry: unknown, presets: string[]): { options: SidecarEntry; faults: OptionError[] } {
  const { issues, output } = v.safeParse(sidecarEntry, entry, { abortPipeEarly: true });
  const toOptionError = (issue: v.BaseIssue<unknown>): OptionError => ({
    keys: keysOf(issue),
    message: describe(issue, sidecarEntry, 'The entry'),
  });
  const options = output as SidecarEntry;
  return { options, faults: issues ? issues.map(toOptionError) : findUnknownPresets(options, presets) };
}
