// Finds the config file, and loads it as JSON, JavaScript or TypeScript.
import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { ImgpipeError, messageOf } from '../base/diagnostic.js';
import { decodeUnicode } from '../base/files/text-encoding.js';
import { parseJson } from './json.js';
import { defineConfig } from './types.js';
import { isRecord } from './validators.js';

const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs', 'json'].map((type) => `imgpipe.config.${type}`);

export function findConfigFile(folder: string): string | undefined {
  return CONFIG_NAMES.map((name) => path.join(folder, name)).find((file) => existsSync(file));
}

/** Decodes UTF-8, or UTF-16 with a byte-order mark, and refuses any other encoding. */
export function decodeText(bytes: Buffer): string {
  const text = decodeUnicode(bytes);
  const fault = text.search(isUtf8(bytes) ? /\0/ : /[\0\ufffd]/);
  if (fault < 0) return text;
  throw new Error(`line ${text.slice(0, fault).split('\n').length} is not valid UTF-8. Save the file as UTF-8`);
}

async function evaluate(source: string, file: string): Promise<unknown> {
  const { createJiti } = await import('jiti');
  // The virtual module lets a config import defineConfig where imgpipe is not installed locally.
  const jiti = createJiti(file, {
    moduleCache: false,
    interopDefault: false,
    virtualModules: { imgpipe: { defineConfig } },
  });
  const loaded = await jiti.evalModule(source, { filename: file, async: true, forceTranspile: true });
  const exports = loaded as { default?: unknown; __esModule?: boolean } | undefined;
  if (exports?.default !== undefined) return exports.default;
  if (!exports?.__esModule && /\bexports\b/.test(source)) return exports;
  throw new Error('it has no default export. Write `export default defineConfig({ ... })`');
}

/** `$schema` is for editors, and is no option. */
function withoutSchemaKey(config: unknown): unknown {
  if (!isRecord(config)) return config;
  const { $schema: _, ...options } = config;
  return options;
}

/** Returns the value that a config file holds, without validating it. */
export async function readConfigFile(file: string): Promise<unknown> {
  if (!existsSync(file)) throw new ImgpipeError('config-unreadable', 'does not exist. Check --config.', file);
  let text = '';
  try {
    text = decodeText(readFileSync(file));
    return /\.json$/i.test(file) ? withoutSchemaKey(parseJson(text)) : await evaluate(text, file);
  } catch (error) {
    const cause = messageOf(error)
      .split('\nRequire stack')[0]
      ?.replace(/\s+/g, ' ')
      .replace(/\.?\s*$/, '');
    const lacksImport = error instanceof ReferenceError && text.match(/\bdefineConfig\b/g)?.length === 1;
    const fix = lacksImport ? " Start it with: import { defineConfig } from 'imgpipe';" : '';
    throw new ImgpipeError('config-unreadable', `cannot be loaded: ${cause}.${fix}`, file);
  }
}
