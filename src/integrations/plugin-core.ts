import { loadSettings, type RunOptions } from '../config/settings.js';
import { type BuildResult, build, ImgpipeError, rewrite } from '../index.js';
import { MANIFEST_VERSION, type Manifest } from '../manifest.js';
import { describeDiagnostic, describeImages, describeRewrite } from '../messages.js';
import { type Logger, logTo } from './log.js';

/** A plugin takes any config key, which overrides the config file. `site` and `base` come from the tool's settings. */
export type PluginOptions = Omit<RunOptions, 'site' | 'dryRun' | 'signal' | 'onEvent'>;

/** The settings that come from Vite, Astro or Eleventy. */
export interface ToolProject {
  cwd: string;
  site: string;
  base: string;
  dryRun?: boolean;
}

const hasCode = (error: unknown, code: ImgpipeError['code']): boolean =>
  error instanceof ImgpipeError && error.code === code;

/** Throws the error again with the file's name in its message, because a tool prints only the message. */
export function withFileNamed(error: unknown): never {
  if (!(error instanceof ImgpipeError)) throw error;
  throw new ImgpipeError(error.code, describeDiagnostic(error).join('\n'), error.file);
}

/** The part that all plugins share. It runs imgpipe with a tool's folders and logger, and throws to fail a build. */
export class PluginCore {
  readonly logger: Logger;
  readonly #pluginOptions: PluginOptions;
  readonly #project: ToolProject;
  readonly #onEvent: RunOptions['onEvent'];
  /** The build that made the manifest. It did the encoding, and so has the figures to report. */
  #manifestBuild: BuildResult | undefined;

  constructor(pluginOptions: PluginOptions, project: ToolProject, logger: Logger) {
    this.#pluginOptions = pluginOptions;
    this.#project = project;
    this.logger = logger;
    this.#onEvent = logTo(logger, false);
  }

  /** Returns the options for a run. The config's `base` is kept if it only adds an origin to the tool's base. */
  async options(site = this.#project.site): Promise<RunOptions> {
    const { base, cwd, dryRun } = this.#project;
    const options = { cwd, site, dryRun, ...this.#pluginOptions, onEvent: this.#onEvent };
    const settings = await loadSettings(options).catch(withFileNamed);
    const hasOrigin = URL.canParse(settings.base);
    const isSamePath = settings.basePath === base.replace(/\/?$/, '/');
    return { base: hasOrigin && isSamePath ? settings.base : base, ...options };
  }

  /** Returns the output folder's path in the site, and its URL. Both end in a slash, but the web root's path is ''. */
  async outputLocation(): Promise<{ folder: string; url: string }> {
    const { basePath, outputPath } = await loadSettings(await this.options());
    const folder = outputPath && `${outputPath}/`;
    return { folder, url: basePath + folder };
  }

  /** Builds the images and returns their manifest, which is empty if the project has no source folder. */
  async manifest(): Promise<Manifest> {
    const built = await this.#build();
    this.#manifestBuild ??= built;
    return built?.manifest ?? { version: MANIFEST_VERSION, images: {} };
  }

  /** Rewrites the built site, and throws if a file failed. If the site has no pages, only the images are built. */
  async finish(site?: string): Promise<void> {
    const rewritten = await rewrite(await this.options(site)).catch((error) =>
      hasCode(error, 'no-pages') ? undefined : withFileNamed(error),
    );
    const built = rewritten ? undefined : await this.#build(site);
    const mirrored = this.#manifestBuild ?? rewritten?.mirrored ?? built;
    this.#manifestBuild = undefined;
    if (rewritten) for (const line of describeRewrite({ ...rewritten, mirrored }, false)) this.logger.info(line);
    else if (mirrored) this.logger.info(describeImages(mirrored, 'image', false));
    const [first, ...others] = (rewritten ?? built)?.diagnostics.filter(({ level }) => level === 'error') ?? [];
    if (!first) return;
    const more = others.length > 0 ? ` There are ${others.length} more errors above.` : '';
    throw new ImgpipeError(first.code, describeDiagnostic(first).join('\n') + more, first.file);
  }

  async #build(site?: string): Promise<BuildResult | undefined> {
    return build(await this.options(site)).catch((error) =>
      hasCode(error, 'source-missing') ? undefined : withFileNamed(error),
    );
  }
}
