export type { RunOptions } from './config/settings.js';
export { type Config, defineConfig, type HtmlOptions, type ImageOptions, type SidecarEntry } from './config/types.js';
export { type Diagnostic, type DiagnosticCode, ImgpipeError } from './diagnostic.js';
export type { ImageSummary, ImgpipeEvent } from './events.js';
export type { Manifest, ManifestImage, Variant } from './manifest.js';
export { type BuildResult, build } from './mirror/build.js';
export { type Watcher, type WatchOptions, watch } from './mirror/watch/watch.js';
export { type CleanOptions, type CleanResult, clean } from './site/clean.js';
export { type RewriteResult, rewrite } from './site/rewrite.js';
