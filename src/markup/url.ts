// Encodes and takes apart URLs and attribute values. This runs in browsers too, so it imports nothing from Node.
const percentEncode = (character: string): string =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

/** Encodes a file path so that it needs no further escaping in a URL, a srcset, an attribute or CSS. */
export function encodePath(path: string): string {
  if (/^[\w./~-]*$/.test(path)) return path;
  const wellFormed = path.replace(/\p{Surrogate}/gu, '\ufffd');
  return encodeURIComponent(wellFormed)
    .replaceAll('%2F', '/')
    .replace(/[!'()*]/g, percentEncode);
}

/** Encodes a query that a URL parser has normalised. It needs no further escaping either, apart from its `&`. */
export function encodeQuery(query: string): string {
  return query.replace(/[^\w%&=?./~+:@-]/g, percentEncode);
}

/** Takes text that is already a URL, and encodes only the characters that would end it in a srcset or in CSS. */
export function encodePrefix(url: string): string {
  return url.replace(/[\t\n\f\r "'(),<>]/g, percentEncode);
}

/** Returns the path of a `base`, which may be a path or a whole URL: `/docs/` for `https://example.com/docs/`. */
export function basePathOf(base: string): string {
  return new URL(base, 'http://localhost').pathname;
}

/** Cuts a URL off at its query or fragment. */
export function withoutQueryOrFragment(url: string): string {
  return url.replace(/[?#].*/s, '');
}

const NAMED_ENTITIES: Record<string, string> = { '&': '&amp;', '"': '&quot;', '<': '&lt;' };

/** Escapes a value for double quotes. The result is printable ASCII, so it suits a page in any encoding. */
export function escapeAttribute(value: string): string {
  return value.replace(/[&"<]|[^ -~]/gu, (character) => NAMED_ENTITIES[character] ?? `&#${character.codePointAt(0)};`);
}
