// Lists the settings in a config file of JavaScript, TypeScript, JSON, YAML or TOML, without running it.

export interface Entry {
  /** The keys from the top of the file down to the setting, joined by dots. */
  key: string;
  /** The text that it is set to, or the first of a list. It is undefined if the file computes the value. */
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
export function scriptEntries(text: string): Entry[] {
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

/** Reads what follows a key in YAML or TOML. A tag such as `!ENV`, an alias and a block count as computed. */
function scalarOf(written: string): string | undefined {
  const text = written.replace(/^\[\s*/, '');
  const quoted = /^(["'])(.*?)\1/.exec(text)?.[2];
  if (quoted !== undefined) return quoted;
  if (/^[!*&|>{]/.test(text)) return undefined;
  const bare = text.replace(/(^|\s)#.*|[,\]].*/, '').trim();
  return /^(~|null)$/.test(bare) ? '' : bare;
}

export function yamlEntries(text: string): Entry[] {
  const entries: Entry[] = [];
  let above: { indent: number; name: string }[] = [];
  for (const [, lead = '', name = '', rest = ''] of text.matchAll(
    /^([ -]*)["']?(\w[\w-]*)["']? *:(?:[ \t]+(.*))?$/gm,
  )) {
    above = [...above.filter(({ indent }) => indent < lead.length), { indent: lead.length, name }];
    entries.push({ key: above.map((one) => one.name).join('.'), value: scalarOf(rest) });
  }
  return entries;
}

export function tomlEntries(text: string): Entry[] {
  const entries: Entry[] = [];
  let table = '';
  const lines = /^[ \t]*(?:\[+([\w.-]+)\]|["']?([\w.-]+)["']?[ \t]*=[ \t]*(\[\s*.*|.*))/gm;
  for (const [, header, name, rest = ''] of text.matchAll(lines)) {
    if (header) table = `${header}.`;
    else entries.push({ key: `${table}${name}`, value: scalarOf(rest) });
  }
  return entries;
}
