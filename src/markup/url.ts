const percent = (character: string): string =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

/** Encodes a file path so that it needs no further escaping in a URL, a srcset, an attribute or CSS. */
export function encodePath(path: string): string {
  if (/^[\w./~-]*$/.test(path)) return path;
  const wellFormed = path.replace(/\p{Surrogate}/gu, '\ufffd');
  return encodeURIComponent(wellFormed)
    .replaceAll('%2F', '/')
    .replace(/[!'()*]/g, percent);
}

/** The same for a query that a URL parser has normalised, except that `&` stays. */
export function encodeQuery(query: string): string {
  return query.replace(/[^\w%&=?./~+:@-]/g, percent);
}

/** For a URL that is given as one: only what would end it in a srcset or in CSS is encoded. */
export function encodePrefix(url: string): string {
  return url.replace(/[\t\n\f\r "'(),<>]/g, percent);
}

/** Returns the path of a `base`, which may be a path or a whole URL: `/docs/` for `https://example.com/docs/`. */
export function basePathOf(base: string): string {
  return new URL(base, 'http://localhost').pathname;
}

/** Cuts a URL off at its query or fragment. */
export function withoutQueryOrFragment(url: string): string {
  return url.replace(/[?#].*/s, '');
}

const NAMED: Record<string, string> = { '&': '&amp;', '"': '&quot;', '<': '&lt;' };

/** The result is printable ASCII, and so fits a page in any encoding. */
export function escapeAttribute(value: string): string {
  return value.replace(/[&"<]|[^ -~]/gu, (character) => NAMED[character] ?? `&#${character.codePointAt(0)};`);
}
