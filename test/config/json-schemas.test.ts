import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { buildJsonSchemas } from '../../scripts/json-schemas.mjs';
import { imageOptions, preset } from '../../src/config/image-schema.js';
import { CONFIG_KEYS, schema, sidecarEntry } from '../../src/config/schema.js';
import { loadSettings } from '../../src/config/settings.js';
import { validateConfig } from '../../src/config/validate.js';
import { createProject } from '../support/project.js';
import { read } from '../support/source.js';

const CONFIG_SCHEMA = JSON.parse(read('schemas/config.json'));
const SIDECAR_SCHEMA = JSON.parse(read('schemas/sidecar.json'));
const compile = (jsonSchema) =>
  new Ajv({ keywords: ['allowComments', 'allowTrailingCommas'], strictTypes: false }).compile(jsonSchema);

const WORDS = [
  ...new Set(
    [...read('schemas/config.json').matchAll(/"enum": (\[[^\]]*\])/g)].flatMap(([, list]) => JSON.parse(list)),
  ),
];
const TEXTS = [
  '/docs/',
  'img/',
  '16:9',
  '#fff',
  '5 seconds',
  '2 MB',
  's3://a/b',
  'https://a.example/',
  'a.example',
  '[name]-[width].[ext]',
];
const NUMBERS = [-1, 0, 0.5, 1, 2, 5, 100, 101, 3600, 8192, 16383, 16384];
const OBJECTS = [
  {},
  { unknown: 1 },
  { 800: 'high' },
  { avif: { 800: 50 } },
  { x: 0.5, y: 1 },
  { x: 0.5 },
  { left: 0, top: '10%', width: 5, height: 5 },
  { method: 'bayer', map: [[0, 1]] },
  { 'a/**': 'no-cache' },
  { a: false },
  { a: { widths: [1] } },
  { match: ['a'], video: { audio: false } },
  { media: 'print', fit: 'cover' },
];
const SINGLES = [...WORDS, ...TEXTS, ...NUMBERS, ...OBJECTS, null];
const VALUES = [...SINGLES, [], ...SINGLES.map((value) => [value])];
/** An object under these keys is valid only with these other keys. */
const REQUIRED = { cdn: { provider: 'imgix', url: 'https://a.example' }, remoteCache: { to: 's3://a' } };

function configWith(key, value) {
  const [first, ...rest] = key.split('.');
  const inner = rest.reduceRight((nested, name) => ({ [name]: nested }), value);
  if (key === 'cdn.project') return { cdn: { provider: 'pixelpuppy', ...inner } };
  return { [first]: rest.length > 0 ? { ...REQUIRED[first], ...inner } : inner };
}

function isValid(config) {
  try {
    validateConfig(config);
    return true;
  } catch {
    return false;
  }
}

test('the files in schemas/ are what the validators give', () => {
  const built = JSON.parse(JSON.stringify(buildJsonSchemas({ schema, sidecarEntry, imageOptions, preset })));
  expect({ 'config.json': CONFIG_SCHEMA, 'sidecar.json': SIDECAR_SCHEMA }, 'Run `npm run schemas`').toEqual(built);
});

test('for every key, the schema accepts what imgpipe accepts, and refuses each type that imgpipe always refuses', () => {
  const fits = compile(CONFIG_SCHEMA);
  const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
  for (const key of CONFIG_KEYS) {
    const valid = VALUES.filter((value) => isValid(configWith(key, value)));
    const validTypes = new Set(valid.map(typeOf));
    const wrongType = VALUES.filter((value) => !validTypes.has(typeOf(value)));
    expect(valid.length, `valid samples of ${key}`).toBeGreaterThan(0);
    expect(
      valid.filter((value) => !fits(configWith(key, value))),
      `valid values of ${key} that the schema refuses`,
    ).toEqual([]);
    expect(
      wrongType.filter((value) => fits(configWith(key, value))),
      `wrong types of ${key} that the schema accepts`,
    ).toEqual([]);
  }
});

test('the schemas find a misspelt key and a wrong word, and describe every top-level key', () => {
  const fitsConfig = compile(CONFIG_SCHEMA);
  const fitsSidecar = compile(SIDECAR_SCHEMA);
  for (const config of [{ widht: [1] }, { html: { picture: 'sometimes' } }, { rules: [{ widths: [1] }] }])
    expect(fitsConfig(config), JSON.stringify(config)).toBe(false);
  expect(fitsSidecar({ $schema: 'x', 'a.jpg': { alt: null, position: 'top', data: { a: 1 } } }), 'a sidecar').toBe(
    true,
  );
  expect(fitsSidecar({ 'a.jpg': { atl: 'A lake' } }), 'a sidecar with a misspelt key').toBe(false);
  const described = { ...CONFIG_SCHEMA.properties, ...CONFIG_SCHEMA.definitions };
  const bare = CONFIG_KEYS.filter(
    (key) => key in described && !described[key].description && !described[key].properties,
  );
  expect(bare, 'keys with no description').toEqual([]);
});

test('a JSON config may name its schema', async () => {
  const config = { $schema: './node_modules/imgpipe/schemas/config.json', site: 'public' };
  const project = createProject({ 'imgpipe.config.json': JSON.stringify(config) });
  await expect(loadSettings({ cwd: project.root })).resolves.toMatchObject({ site: project.at('public') });
});
