import { inspect } from 'node:util';
import * as v from 'valibot';
import { ImgpipeError } from '../diagnostic.js';
import { presetNamesOf } from './presets.js';
import { schema, sidecarEntry } from './schema.js';
import type { Config, SidecarEntry } from './types.js';
import { hint } from './validators.js';

export function invalidValue(key: string, value: unknown, fix: string): string {
  return `${key} cannot be ${inspect(value, { depth: 1, breakLength: Infinity, maxStringLength: 80 })}. ${fix}`;
}

const keysOf = ({ path }: v.BaseIssue<unknown>): Fault['keys'] => (path ?? []).map(({ key }) => key as string | number);

/** Such as `rules[0].preset`. */
function labelOf(keys: Fault['keys']): string {
  return keys
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`))
    .join('')
    .slice(1);
}

function describe(issue: v.BaseIssue<unknown>, whole: string): string {
  const key = labelOf(keysOf(issue)) || whole;
  if (issue.type === 'strict_object') return `${key} is not an option. ${issue.message}`;
  return invalidValue(key, issue.input, issue.message);
}

/** Checks a config at the edge, so that the rest of the code can trust its type. */
export function validateConfig(input: unknown, file?: string): Config {
  const { issues } = v.safeParse(schema, input, { abortPipeEarly: true });
  if (issues)
    throw new ImgpipeError('config-invalid', issues.map((issue) => describe(issue, 'The config')).join('\n'), file);
  return input as Config;
}

/** A wrong option, and the keys that lead to it. */
interface Fault {
  keys: (string | number)[];
  message: string;
}

function findUnknownPresets(
  { preset: name, sources = [] }: SidecarEntry,
  known: string[],
  keys: Fault['keys'] = [],
): Fault[] {
  const own = [...keys, 'preset'];
  const faults =
    name === undefined || known.includes(name)
      ? []
      : [{ keys: own, message: invalidValue(labelOf(own), name, `Define it under presets.${hint(name, known)}`) }];
  return [
    ...faults,
    ...sources.flatMap((source, index) => findUnknownPresets(source, known, [...keys, 'sources', index])),
  ];
}

export function assertPresetsExist(config: Config, file?: string): void {
  const known = presetNamesOf(config);
  const faults = [
    ...findUnknownPresets(config, known),
    ...Object.entries(config.presets ?? {}).flatMap(([name, layer]) =>
      findUnknownPresets(layer, known, ['presets', name]),
    ),
    ...(config.rules ?? []).flatMap((layer, index) => findUnknownPresets(layer, known, ['rules', index])),
  ];
  if (faults.length > 0)
    throw new ImgpipeError('config-invalid', faults.map(({ message }) => message).join('\n'), file);
}

/** Checks a sidecar's entry, or a tag's options, by the same schema as the config. */
export function checkOptions(entry: unknown, presets: string[]): Fault[] {
  const { issues } = v.safeParse(sidecarEntry, entry, { abortPipeEarly: true });
  const toFault = (issue: v.BaseIssue<unknown>): Fault => ({
    keys: keysOf(issue),
    message: describe(issue, 'The entry'),
  });
  return issues ? issues.map(toFault) : findUnknownPresets(entry as SidecarEntry, presets);
}
