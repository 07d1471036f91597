// Hides the differences between Vite 5 and the later versions, which have environments.
import type { Environment, ResolvedConfig } from 'vite';

/** What a hook gets as `this`. Vite 5 has no `environment`. */
export interface HookContext {
  environment?: Environment;
}

/** Returns the config that a hook runs under. `latest` is the one that the plugin was last given. */
export function configOf({ environment }: HookContext, latest: ResolvedConfig): ResolvedConfig {
  return environment?.getTopLevelConfig() ?? latest;
}

/** Tells whether a hook runs for the browser's bundle, and returns that bundle's build options. */
export function bundleOf(
  { environment }: HookContext,
  config: ResolvedConfig,
): { isForBrowser: boolean; build: ResolvedConfig['build'] } {
  if (!environment) return { isForBrowser: !config.build.ssr, build: config.build };
  return { isForBrowser: environment.config.consumer === 'client', build: environment.config.build };
}
