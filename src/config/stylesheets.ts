const bare = (url: string): string => url.replace(/^(https?:)?\/\/|\/?[?#].*|\/$/g, '');

/** What `html.stylesheets` says of a URL. Its keys may leave out the scheme and the query. */
export function declaredCopy(stylesheets: Record<string, string | false>, url: string): string | false | undefined {
  const entries = Object.entries(stylesheets);
  return (entries.find(([key]) => key === url) ?? entries.find(([key]) => bare(key) === bare(url)))?.[1];
}
