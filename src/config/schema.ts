import { inspect } from 'node:util';
import * as v from 'valibot';
import { ImgpipeError } from '../diagnostic.js';
import { nearest } from '../suggest.js';
import { parseByteSize } from './byte-size.js';
import { presetNamesOf } from './presets.js';
import { parseRatio } from './recipe.js';
import type { Config, SidecarEntry } from './types.js';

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

const orOff = (schema: v.GenericSchema): v.GenericSchema => v.lazy((value) => (value === false ? v.any() : schema));
const needs = (schema: v.GenericSchema, keys: string[], fix: string): v.GenericSchema =>
  v.pipe(
    schema,
    v.check((value) => isRecord(value) && keys.every((key) => value[key] !== undefined), fix),
  );
const isBetween = (value: unknown, low: number, high: number): boolean =>
  typeof value === 'number' && value >= low && value <= high;
const isRatio = (value: unknown): boolean =>
  (typeof value === 'number' || /^[\d.]+:[\d.]+$/.test(String(value))) &&
  isBetween(parseRatio(value as string), 0.01, 100);
const share = rule((value) => isBetween(value, 0, 1), 'Use a number from 0 to 1.');
const cropLength = rule(
  (value) => isBetween(value, 0, 1e6) || /^\d+(\.\d+)?%$/.test(String(value)),
  "Use pixels, or a percentage such as '25%'.",
);
const isGrid = (value: unknown): value is number[][] =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.length <= 256 &&
  value.every(
    (row) =>
      Array.isArray(row) &&
      row.length > 0 &&
      row.length <= 256 &&
      row.length === value[0].length &&
      row.every((cell) => isBetween(cell, 0, 1e6)),
  );
const isKernel = (value: unknown): boolean =>
  isGrid(value) &&
  value.every(({ length }) => length % 2 === 1) &&
  Boolean(value[0]?.every((cell, index, row) => cell === 0 || index > row.length >> 1)) &&
  value.flat().reduce((sum, cell) => sum + cell) <= 1.001;
const ditherMethod = oneOf('bayer', 'floyd-steinberg', 'atkinson');
const ditherOptions = options({
  method: ditherMethod,
  map: rule(isGrid, 'Use rows of equal length, such as [[0, 2], [3, 1]].'),
  kernel: rule(
    isKernel,
    'Use rows of one odd length that add up to at most 1, with zeros up to the middle of the first.',
  ),
  levels: rule((value) => isWhole(value, 256) && value !== 1, 'Use a whole number from 2 to 256.'),
  color: flag,
});
const isTemplate = (value: unknown): boolean =>
  typeof value === 'string' &&
  /^([\w@+~-]|\[(name|width|height|hash)\])([\w@+~.-]|\[(name|width|height|hash)\])*\.\[ext\]$/.test(value) &&
  value.includes('[name]') &&
  /\[(width|hash)\]/.test(value);
const sides = oneOf(
  'center',
  'top',
  'right',
  'bottom',
  'left',
  'top left',
  'top right',
  'bottom left',
  'bottom right',
  'attention',
  'entropy',
);
const focalPoint = needs(options({ x: share, y: share }), ['x', 'y'], 'Give both x and y.');
const preset = text('avatar');

const pictureOptions = {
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
  aspectRatio: orOff(rule(isRatio, "Use text such as '16:9', or width over height as a number.")),
  fit: oneOf('cover', 'contain', 'inside'),
  position: v.lazy((value) => (isRecord(value) ? focalPoint : sides)),
  crop: orOff(
    needs(
      options({ left: cropLength, top: cropLength, width: cropLength, height: cropLength }),
      ['left', 'top', 'width', 'height'],
      'Give left, top, width and height.',
    ),
  ),
  background: rule(
    (value) => /^(#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})|white|black|transparent)$/i.test(String(value)),
    "Use a hex colour such as '#f5f5f5', or 'white', 'black' or 'transparent'.",
  ),
  kernel: oneOf('nearest', 'linear', 'cubic', 'mitchell', 'lanczos2', 'lanczos3'),
  densities: orOff(
    rule(
      (value) => Array.isArray(value) && value.length > 0 && value.every((density) => isBetween(density, 1, 5)),
      'Use a list of numbers from 1 to 5, such as [1, 2].',
    ),
  ),
  upscale: flag,
  sizes: orOff(rule(isText, "Use a sizes attribute such as '50vw'. The variants' widths go under widths.")),
  layout: oneOf('constrained', 'fixed', 'full-width', false),
  placeholder: oneOf('blur', 'color', false),
  exif: v.array(oneOf('date', 'camera', 'lens', 'exposure'), "Use a list such as ['date', 'camera']."),
  filename: orOff(
    rule(
      isTemplate,
      "Use a file name with [name], with [width] or [hash], and ending in .[ext], such as '[name]-[width].[hash].[ext]'.",
    ),
  ),
  transform: orOff(
    rule(
      (value) => typeof value === 'function',
      'Use a function such as (image) => image.sharpen(), in a TypeScript or JavaScript config.',
    ),
  ),
  dither: orOff(v.lazy((value) => (isRecord(value) ? ditherOptions : ditherMethod))),
};

const imageOptions = {
  ...pictureOptions,
  sources: v.array(
    needs(
      options({ media: text('(max-width: 600px)'), preset, ...pictureOptions }),
      ['media'],
      "Add a query such as media: '(max-width: 600px)'.",
    ),
    "Use a list such as [{ media: '(max-width: 600px)', aspectRatio: '1:1' }].",
  ),
};

const anyText = rule((value) => typeof value === 'string', 'Use text in quotes.');
const sidecarEntry = options({ alt: anyText, caption: anyText, data: anObject, preset, ...imageOptions });

const htmlOptions = {
  picture: oneOf('auto', 'always', 'never'),
  lazy: flag,
  backgrounds: flag,
  styles: oneOf('auto', 'inline', 'file'),
  stylesheets: record(rule((value) => value === false || isText(value), 'Use the path of a local copy, or false.')),
  hydrated: flag,
  preload: flag,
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
  assetPrefix: rule(
    (value) => /^(https?:)?\/[\w./:~%-]*$/i.test(String(value)),
    "Use a URL such as 'https://cdn.example.com/'.",
  ),
  preset,
  ...imageOptions,
  presets: record(options(imageOptions)),
  rules: v.array(
    v.pipe(
      options({
        match: v.lazy((value) => (Array.isArray(value) ? texts('team/**') : text('team/**'))),
        preset,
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

function describe(issue: v.BaseIssue<unknown>, whole: string): string {
  const steps = (issue.path ?? []).map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${key}`));
  const key = steps.join('').slice(1) || whole;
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
export interface Fault {
  keys: (string | number)[];
  message: string;
}

function findUnknownPresets(
  { preset: name, sources = [] }: SidecarEntry,
  known: string[],
  keys: Fault['keys'] = [],
): Fault[] {
  const own = [...keys, 'preset'];
  const label = own
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`))
    .join('')
    .slice(1);
  const faults =
    name === undefined || known.includes(name)
      ? []
      : [{ keys: own, message: invalidValue(label, name, `Define it under presets.${hint(name, known)}`) }];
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
    keys: (issue.path ?? []).map(({ key }) => key as string),
    message: describe(issue, 'The entry'),
  });
  return issues ? issues.map(toFault) : findUnknownPresets(entry as SidecarEntry, presets);
}
