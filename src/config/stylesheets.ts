const hostAndPath = (url: string): string => url.replace(/^(https?:)?\/\/|\/?[?#].*|\/$/g, '');

/** Looks a URL up in `html.stylesheets`, whose keys may leave out the scheme and the query. */
export function declaredCopy(stylesheets: Record<string, string | false>, url: string): string | false | undefined {
  const entries = Object.entries(stylesheets);
  const exact = entries.find(([key]) => key === url);
  const entry = exact ?? entries.find(([key]) => hostAndPath(key) === hostAndPath(url));
  return entry?.[1];
}
