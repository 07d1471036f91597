// Builds the JSON Schemas of the config and the sidecar from their validators, with descriptions from docs/config.md.
import { readFileSync } from 'node:fs';

const DRAFT = 'http://json-schema.org/draft-07/schema#';
/** VS Code reads these two keys, and then accepts what imgpipe's own parser accepts. */
const LENIENT_JSON = { allowComments: true, allowTrailingCommas: true };

/** Maps each key in the reference's tables to its meaning, with links reduced to their text. */
function readMeanings() {
  const page = readFileSync(new URL('../docs/config.md', import.meta.url), 'utf8');
  const meanings = new Map();
  for (const [, keys, cells] of page.matchAll(/^\| (`[^|]+)\|(.+)\|\r?$/gm)) {
    const meaning = cells
      .split('|')
      .at(-1)
      .trim()
      .replace(/\[([^\]]+)\]\([^)]+\)/g, '$1');
    for (const [, key] of keys.matchAll(/`([^`]+)`/g)) meanings.set(key, meaning);
  }
  return meanings;
}

class Converter {
  #meanings = readMeanings();
  /** The image options stand in several places, so each is defined once and referred to. */
  #shared;

  constructor(shared) {
    this.#shared = shared;
  }

  definitions() {
    return Object.fromEntries(Object.entries(this.#shared).map(([key, schema]) => [key, this.#describe(schema, key)]));
  }

  #describe(schema, path) {
    return { description: this.#meanings.get(path), ...this.convert(schema, path) };
  }

  #property(key, { wrapped }, parentPath) {
    if (this.#shared[key] === wrapped) return { $ref: `#/definitions/${key}` };
    return this.#describe(wrapped, parentPath ? `${parentPath}.${key}` : key);
  }

  /** `item` is a schema or an action of valibot's, and `path` is its key as the reference writes it. */
  convert(item, path = '') {
    if (item.pipe) return Object.assign({}, ...item.pipe.map((step) => this.convert(step, path)));
    switch (item.type) {
      case 'metadata': {
        const { forms } = item.metadata;
        return forms ? { anyOf: forms.map((form) => this.convert(form, path)) } : item.metadata;
      }
      case 'strict_object': {
        const entries = Object.entries(item.entries).map(([key, entry]) => [key, this.#property(key, entry, path)]);
        return { properties: Object.fromEntries(entries), additionalProperties: false };
      }
      case 'record':
        return { additionalProperties: this.convert(item.value, `${path}[]`) };
      case 'array':
        return { type: 'array', items: this.convert(item.item, `${path}[]`) };
      case 'nullable':
        return { anyOf: [this.convert(item.wrapped, path), { type: 'null' }] };
      case 'non_empty':
        return { minItems: 1 };
      // These hold functions. The metadata beside them has their shape.
      case 'custom':
      case 'lazy':
      case 'check':
      case 'transform':
        return {};
      default:
        throw new Error(`The schema of ${path} uses valibot's "${item.type}". Add that to scripts/json-schemas.mjs.`);
    }
  }
}

/** Returns each file's name with its schema. */
export function buildJsonSchemas({ schema, sidecarEntry, imageOptions, preset }) {
  const converter = new Converter({ preset, ...imageOptions });
  const common = { $schema: DRAFT, ...LENIENT_JSON, definitions: converter.definitions() };
  const schemaKey = { $schema: { type: 'string' } };
  const config = converter.convert(schema);
  return {
    'config.json': {
      title: 'imgpipe config',
      ...common,
      ...config,
      properties: { ...schemaKey, ...config.properties },
    },
    'sidecar.json': {
      title: 'imgpipe sidecar (images.json)',
      ...common,
      type: 'object',
      properties: schemaKey,
      additionalProperties: converter.convert(sidecarEntry),
    },
  };
}
