// VitePress writes its pages after Vite has finished, and then calls the `buildEnd` hook of its own config.
import type { ResolvedConfig } from 'vite';
import type { Logger } from './log.js';

/** The part of VitePress's `SiteConfig` that is used here. */
export interface VitePressSite {
  outDir: string;
  /** VitePress hides the notices of Vite's own logger during a build. */
  logger: Logger;
  buildEnd?: (site: VitePressSite) => unknown;
}

const hooked = new WeakSet<VitePressSite>();

export function findVitePress(config: ResolvedConfig): VitePressSite | undefined {
  return (config as { vitepress?: VitePressSite }).vitepress;
}

/** Has `finish` run once, after the user's own `buildEnd`. The browser's and the server's bundle share one site. */
export function afterVitePress(site: VitePressSite, finish: () => Promise<unknown>): void {
  if (hooked.has(site)) return;
  hooked.add(site);
  const { buildEnd } = site;
  site.buildEnd = async (...values) => {
    await buildEnd?.apply(site, values);
    await finish();
  };
}
