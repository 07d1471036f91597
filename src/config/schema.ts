import { inspect } from 'node:util';
import * as v from 'valibot';
import { ImgpipeError } from '../diagnostic.js';
import { nearest } from '../suggest.js';
import { parseByteSize } from './byte-size.js';
import type { Config } from './types.js';

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const ALIASES: Record<string, string> = {
  input: 'source',
  src: 'source',
  inputDir: 'source',
  sourceDir: 'source',
  dest: 'output',
  out: 'output',
  outDir: 'output',
  outputDir: 'output',
  sizes: 'widths',
  cache: 'cacheDir',
  medium: 'mid',
};

function hint(word: unknown, known: readonly string[]): string {
  const alias = ALIASES[String(word)];
  const match = alias && known.includes(alias) ? alias : nearest(String(word), known);
  return match ? ` Did you mean '${match}'?` : '';
}

function oneOf(...options: (string | boolean)[]): v.GenericSchema {
  const listed = options.map((option) => inspect(option)).join(', ');
  return v.custom(
    (value) => options.includes(value as string),
    ({ input }) =>
      `Use one of ${listed}.${hint(
        input,
        options.filter((option) => typeof option === 'string'),
      )}`,
  );
}

const anObject = v.custom<Record<string, unknown>>(isRecord, 'Use an object: { key: value }.');

function options(entries: Record<string, v.GenericSchema>): v.GenericSchema {
  const keys = Object.keys(entries);
  const optional = Object.fromEntries(Object.entries(entries).map(([key, schema]) => [key, v.optional(schema)]));
  const unknown = (key: unknown): string => hint(key, keys) || ` The options here are ${keys.join(', ')}.`;
  return v.pipe(
    anObject,
    v.strictObject(optional, ({ input }) => unknown(input).trim()),
  );
}

const rule = (test: (value: unknown) => boolean, fix: string): v.GenericSchema => v.custom(test, fix);
const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
const isWhole = (value: unknown, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= 1 && (value as number) <= most;
const text = (example: string): v.GenericSchema => rule(isText, `Use text such as '${example}'.`);
const texts = (example: string): v.GenericSchema => v.array(text(example), `Use a list such as ['${example}'].`);
const record = (value: v.GenericSchema): v.GenericSchema => v.pipe(anObject, v.record(v.string(), value));
const flag = oneOf(true, false);
const byteSize = rule(
  (value) => (typeof value === 'number' || typeof value === 'string') && parseByteSize(value) > 0,
  "Use a number of bytes, or text such as '200 MB'.",
);

const LEVELS = ['low', 'mid', 'high', 'max'];
const level = v.custom(
  (value) => LEVELS.includes(value as string) || isWhole(value, 100),
  ({ input }) => `Use 'low', 'mid', 'high', 'max' or a whole number from 1 to 100.${hint(input, LEVELS)}`,
);
const isByWidth = (value: unknown): boolean =>
  isRecord(value) && Object.keys(value).every((key) => /^[1-9]\d*$/.test(key));
const levelOrByWidth = v.lazy((value) => (isByWidth(value) ? record(level) : level));
const byFormat = options({ avif: levelOrByWidth, webp: levelOrByWidth, jpeg: levelOrByWidth });

const imageOptions = {
  widths: v.pipe(
    v.array(
      rule((value) => isWhole(value, 16383), 'Use a whole number of pixels from 1 to 16383.'),
      'Use a list such as [400, 800, 1600].',
    ),
    v.nonEmpty('List at least one width.'),
  ),
  mirror: oneOf('capped', 'full'),
  formats: v.array(oneOf('avif', 'webp', 'jpeg', 'png', 'original'), "Use a list such as ['avif', 'webp']."),
  quality: v.lazy((value) => (isRecord(value) && !isByWidth(value) ? byFormat : levelOrByWidth)),
  metadata: oneOf('strip', 'copyright'),
  raw: oneOf('auto', 'preview', 'develop'),
  lossless: oneOf(true, false, 'auto'),
  effort: oneOf('fast', 'balanced', 'max'),
};

const htmlOptions = {
  picture: oneOf('auto', 'always', 'never'),
  lazy: flag,
  backgrounds: flag,
  styles: oneOf('auto', 'inline', 'file'),
  stylesheets: record(rule((value) => value === false || isText(value), 'Use the path of a local copy, or false.')),
  hydrated: flag,
  exclude: texts('.carousel img'),
  pages: texts('blog/**'),
};

const limits = {
  pixels: rule((value) => isWhole(value, Number.MAX_SAFE_INTEGER), 'Use a whole number such as 300_000_000.'),
  fileSize: byteSize,
  cacheSize: byteSize,
};

const isBase = (value: unknown): boolean =>
  typeof value === 'string' && /^(\/(?!\/)|https?:\/\/)[^?#]*$/i.test(value) && URL.canParse(value, 'http://localhost');
const isOutputUrl = (value: unknown): boolean =>
  typeof value === 'string' && !/^\/\/|[:?#\\]|(^|\/)\.\.(\/|$)/.test(value);

const topLevel = {
  source: text('src/img'),
  output: text('dist/img'),
  outputUrl: rule(isOutputUrl, "Use a path under base, such as 'img/'."),
  site: text('dist'),
  base: rule(isBase, "Use a path such as '/docs/' or a URL such as 'https://example.com/docs/'."),
  cacheDir: text('.cache/imgpipe'),
  ignore: texts('drafts/**'),
  ...imageOptions,
  presets: record(options(imageOptions)),
  rules: v.array(
    v.pipe(
      options({
        match: v.lazy((value) => (Array.isArray(value) ? texts('team/**') : text('team/**'))),
        preset: text('avatar'),
        ...imageOptions,
      }),
      v.check((value) => isRecord(value) && value.match !== undefined, "Add a glob such as match: 'team/**'."),
    ),
    "Use a list such as [{ match: 'team/**', widths: [200] }].",
  ),
  html: options(htmlOptions),
  limits: options(limits),
};

const schema = options(topLevel);

/** Every key that a config can have, in dotted form. */
export const CONFIG_KEYS: string[] = [
  ...Object.keys(topLevel),
  ...Object.keys(htmlOptions).map((key) => `html.${key}`),
  ...Object.keys(limits).map((key) => `limits.${key}`),
];

export function invalidValue(key: string, value: unknown, fix: string): string {
  return `${key} cannot be ${inspect(value, { depth: 1, breakLength: Infinity, maxStringLength: 80 })}. ${fix}`;
}

function describe(issue: v.BaseIssue<unknown>): string {
  const steps = (issue.path ?? []).map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${key}`));
  const key = steps.join('').slice(1) || 'The config';
  if (issue.type === 'strict_object') return `${key} is not an option. ${issue.message}`;
  return invalidValue(key, issue.input, issue.message);
}

/** Checks a config at the edge, so that the rest of the code can trust its type. */
export function validateConfig(input: unknown, file?: string): Config {
  const { issues } = v.safeParse(schema, input, { abortPipeEarly: true });
  if (issues) throw new ImgpipeError('config-invalid', issues.map(describe).join('\n'), file);
  return input as Config;
}

export function assertPresetsExist({ rules = [], presets = {} }: Config, file?: string): void {
  for (const [index, { preset }] of rules.entries()) {
    if (preset === undefined || Object.hasOwn(presets, preset)) continue;
    const fix = `Define it under presets.${hint(preset, Object.keys(presets))}`;
    throw new ImgpipeError('config-invalid', invalidValue(`rules[${index}].preset`, preset, fix), file);
  }
}
