// The public API, which users import as `imgpipe`.

export { type Diagnostic, type DiagnosticCode, ImgpipeError } from './base/diagnostic.js';
export type { HeldBack, HeldBackCode, ImageSummary, ImgpipeEvent, OtherBytes, OtherBytesCode } from './base/events.js';
export type { Manifest, ManifestImage, ManifestVideo, Variant } from './base/manifest.js';
export { type BuildOptions, type BuildResult, build } from './commands/build.js';
export { type CheckOptions, type CheckResult, check } from './commands/check.js';
export { type CleanOptions, type CleanResult, clean } from './commands/clean.js';
export { type PublishOptions, type PublishResult, publish } from './commands/publish.js';
export { type RewriteResult, rewrite } from './commands/rewrite.js';
export { type Watcher, type WatchOptions, watch } from './commands/watch.js';
export type { RunOptions } from './config/settings.js';
export {
  type Config,
  defineConfig,
  type HtmlOptions,
  type ImageOptions,
  type SidecarEntry,
  type VideoOptions,
} from './config/types.js';
