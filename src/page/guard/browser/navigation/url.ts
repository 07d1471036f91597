/** Resolves a URL against the page's present address. Text that is no URL is returned as it is. */
export function absolute(url: string): string {
  try {
    return new URL(url, document.baseURI).href;
  } catch {
    return url;
  }
}
