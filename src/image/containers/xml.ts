// Splits XML into a tree that keeps every character, so that parts can be removed and the rest stays as it was.

export interface XmlElement {
  name: string;
  /** The start tag, with its angle brackets. */
  start: string;
  /** The end tag. It is empty if the start tag closes itself. */
  end: string;
  /** A string is text, a comment, a CDATA section or a declaration. */
  children: XmlNode[];
}
export type XmlNode = XmlElement | string;

/** A declaration ends at its `>`, or at the `[` that opens a doctype's own declarations. */
const TOKEN =
  /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<![^>["']*(?:(?:"[^"]*"|'[^']*')[^>["']*)*[>[]|<[^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>|[^<]+|</gs;
const ATTRIBUTE = /(\s+)([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;

export function parseXml(text: string): XmlNode[] {
  const top: XmlNode[] = [];
  const open: XmlElement[] = [];
  for (const [token] of text.matchAll(TOKEN)) {
    const parent = open.at(-1);
    const name = /^<([^\s/>!?]+)/.exec(token)?.[1];
    const siblings = parent?.children ?? top;
    if (parent && token.startsWith('</')) {
      parent.end = token;
      open.pop();
    } else if (name) {
      const element = { name, start: token, end: '', children: [] };
      siblings.push(element);
      if (!token.endsWith('/>')) open.push(element);
    } else siblings.push(token);
  }
  return top;
}

export function printXml(nodes: XmlNode[]): string {
  return nodes
    .map((node) => (typeof node === 'string' ? node : node.start + printXml(node.children) + node.end))
    .join('');
}

export function attributesOf({ start }: XmlElement): [name: string, value: string][] {
  return [...start.matchAll(ATTRIBUTE)].map(([, , name = '', double, single]) => [name, double ?? single ?? '']);
}

/** Returns the start tag with each value passed through `change`. An attribute is removed if that gives undefined. */
export function changeAttributes(
  { start }: XmlElement,
  change: (name: string, value: string) => string | undefined,
): string {
  return start.replace(ATTRIBUTE, (whole, space: string, name: string, double?: string, single?: string) => {
    const value = double ?? single ?? '';
    const changed = change(name, value);
    if (changed === undefined) return '';
    const quote = double === undefined ? "'" : '"';
    return changed === value ? whole : `${space}${name}=${quote}${changed}${quote}`;
  });
}

/** Passes a file's text through `change`. Any encoding but UTF-16 is read byte for byte, which leaves ASCII readable. */
export function changeXmlText(bytes: Buffer, change: (text: string) => string): Buffer {
  const isUtf16 = bytes.subarray(0, 4).includes(0) && bytes.length % 2 === 0;
  if (!isUtf16) return Buffer.from(change(bytes.toString('latin1')), 'latin1');
  const isBigEndian = bytes[0] === 0 || bytes[0] === 0xfe;
  const swap = (data: Buffer): Buffer => (isBigEndian ? Buffer.from(data).swap16() : data);
  return swap(Buffer.from(change(swap(bytes).toString('utf16le')), 'utf16le'));
}
