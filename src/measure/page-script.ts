/** Runs in each page before its own scripts do. */
export const PAGE_SCRIPT = `{
  // Two visits have to give the same layout.
  let seed = 1;
  Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

  // A service worker would answer in the server's place. To the page, it is still being installed.
  if (navigator.serviceWorker) navigator.serviceWorker.register = () => new Promise(() => {});

  // A script that asks how wide the screen is may lay out the page once, for that width.
  const { get, set } = Object.getOwnPropertyDescriptor(window, 'innerWidth');
  const ask = (value) => ((window.imgpipeAskedWidth = true), value);
  Object.defineProperty(window, 'innerWidth', { get: () => ask(get.call(window)), set, configurable: true });
  const match = matchMedia;
  window.matchMedia = (query) => (/width/.test(query) ? ask(match(query)) : match(query));
}`;
