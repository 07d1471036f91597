// Lists the settings in a config file of JavaScript, TypeScript, JSON, YAML or TOML, without running it.
import { createRequire } from 'node:module';
import type { Document } from 'yaml';
import { parseJson } from '../json.js';

export interface Entry {
  /** The keys from the top of the file down to the setting, joined by dots. */
  key: string;
  /** The text that the setting has. A script gives only the first of a list. This is undefined if the file computes the value. */
  value: string | undefined;
}

const STRING = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\.|[^`\\])*`/;
const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//;
const REGULAR_EXPRESSION = /\/(?<=[(,:=]\s*\/)(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+\//;
const SCRIPT_TOKEN = new RegExp(`${STRING.source}|${COMMENT.source}|${REGULAR_EXPRESSION.source}|[\\w$]+|\\S`, 'g');

export function withoutScriptComments(text: string): string {
  return text.replace(SCRIPT_TOKEN, (token) => (/^\/[/*]/.test(token) ? '' : token));
}

function literalOf(token = ''): string | undefined {
  return /^["'`]./s.test(token) && !token.includes('${') ? token.slice(1, -1).replace(/\\(.)/g, '$1') : undefined;
}

/** Finds the constants that are plain strings, since a config may name one in place of a value. */
function constantsIn(tokens: string[]): Map<string, string | undefined> {
  const constants = new Map<string, string | undefined>();
  tokens.forEach((token, index) => {
    if (token !== 'const') return;
    const [name = '', equals, value, after = ';'] = tokens.slice(index + 1, index + 5);
    if (equals === '=' && /^[;\w]/.test(after)) constants.set(name, literalOf(value));
  });
  return constants;
}

/** Reads the properties of object literals. Functions and calls around an object add nothing to its keys. */
function scriptEntries(text: string): Entry[] {
  const tokens = withoutScriptComments(text).match(SCRIPT_TOKEN) ?? [];
  const constants = constantsIn(tokens);
  const valueAt = (index: number): string | undefined => {
    const [token = '', after = ''] = tokens.slice(index, index + 2);
    if (token === '[') return valueAt(index + 1);
    return /^[,}\]]$/.test(after) ? (literalOf(token) ?? constants.get(token)) : undefined;
  };
  const entries: Entry[] = [];
  const open: { bracket: string; key?: string }[] = [];
  tokens.forEach((token, index) => {
    const inner = open.at(-1);
    if (/^[{[(]$/.test(token)) open.push({ bracket: token, key: token === '[' ? '[]' : undefined });
    else if (/^[}\])]$/.test(token)) open.pop();
    else if (inner?.bracket === '{' && /^[{,]$/.test(tokens[index - 1] ?? '')) {
      const next = tokens[index + 1] ?? '';
      const isShorthand = /^[,}]$/.test(next);
      inner.key = next === ':' || isShorthand ? (literalOf(token) ?? token) : undefined;
      const key = open.flatMap((one) => one.key ?? []).join('.');
      if (inner.key) entries.push({ key, value: valueAt(isShorthand ? index : index + 2) });
    }
  });
  return entries;
}

/** A parser is loaded only for a project that has a config in its syntax. */
const load = createRequire(import.meta.url);
export const loadYaml = (): typeof import('yaml') => load('yaml');

/** The stand-in for a YAML value that the generator computes, as MkDocs does for `!ENV NAME`. */
const COMPUTED = Symbol('computed');

/** Lists each item of a list under the list's own key. */
function entriesOf(value: unknown, key = ''): Entry[] {
  if (Array.isArray(value)) return value.flatMap((item) => entriesOf(item, key));
  if (typeof value !== 'object' || value === null)
    return [{ key, value: value === COMPUTED ? undefined : String(value ?? '') }];
  return Object.entries(value).flatMap(([name, inner]) => entriesOf(inner, key ? `${key}.${name}` : name));
}

/** The generators read a file's first document, follow `<<`, and let a repeated key replace the earlier one. */
export function parseYaml(text: string): Document.Parsed | undefined {
  const [document] = loadYaml().parseAllDocuments(text, { merge: true, uniqueKeys: false, logLevel: 'silent' });
  if (document?.errors[0]) throw document.errors[0];
  return document;
}

function yamlEntries(text: string): Entry[] {
  const { visit, Scalar } = loadYaml();
  const document = parseYaml(text);
  if (!document) return [];
  visit(document, {
    Value: (_, { tag = '', anchor }) =>
      tag.startsWith('!') || tag.includes(':python/') ? Object.assign(new Scalar(COMPUTED), { anchor }) : undefined,
  });
  return entriesOf(document.toJS());
}

/** Lists the settings of a file, by the syntax that its name gives. This throws if YAML, TOML or JSON is malformed. */
export function readEntries(name: string, text: string): Entry[] {
  if (/\.[cm]?[jt]s$/.test(name)) return scriptEntries(text);
  if (/\.ya?ml$/.test(name)) return yamlEntries(text);
  if (name.endsWith('.toml')) return entriesOf((load('smol-toml') as typeof import('smol-toml')).parse(text));
  return name.endsWith('.json') && text.trim() ? entriesOf(parseJson(text)) : [];
}
