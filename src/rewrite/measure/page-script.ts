/** The browser runs this in each page, before the page's own scripts. */
export const PAGE_SCRIPT = `{
  // Math.random is seeded, so that two visits give the same layout.
  let seed = 1;
  Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

  // A service worker would answer in place of the server, so its registration never finishes.
  if (navigator.serviceWorker) navigator.serviceWorker.register = () => new Promise(() => {});

  // A script that reads the viewport's width may lay out the page once, for that width, so such reads are noted.
  const { get, set } = Object.getOwnPropertyDescriptor(window, 'innerWidth');
  const ask = (value) => {
    window.imgpipeAskedWidth = true;
    return value;
  };
  Object.defineProperty(window, 'innerWidth', { get: () => ask(get.call(window)), set, configurable: true });
  const match = matchMedia;
  window.matchMedia = (query) => (/width/.test(query) ? ask(match(query)) : match(query));
}`;
