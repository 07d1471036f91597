import { loadSettings, type RunOptions } from '../config/settings.js';
import { type BuildResult, build, ImgpipeError, rewrite } from '../index.js';
import { MANIFEST_VERSION, type Manifest } from '../manifest.js';

import { describeDiagnostic, describeImages, describeRewrite } from '../messages.js';
import { type Logger, logTo } from './log.js';

/** Any config key, which beats the config file. The tool's own settings give `site` and `base`. */
export type PluginOptions = Omit<RunOptions, 'site' | 'dryRun' | 'signal' | 'onEvent'>;

/** What a tool says of the project. */
export interface Project {
  cwd: string;
  site: string;
  base: string;
  dryRun?: boolean;
}

const hasCode = (error: unknown, code: ImgpipeError['code']): boolean =>
  error instanceof ImgpipeError && error.code === code;

/** A tool prints only an error's message, and so that has to name the file. */
export function withFileNamed(error: unknown): never {
  if (!(error instanceof ImgpipeError)) throw error;
  throw new ImgpipeError(error.code, describeDiagnostic(error).join('\n'), error.file);
}

/** imgpipe inside another tool: that tool's folders, its logger, and its way of failing a build. */
export class PluginCore {
  readonly logger: Logger;
  readonly #given: PluginOptions;
  readonly #project: Project;
  readonly #onEvent: RunOptions['onEvent'];
  /** The build that made the manifest. It did the encoding, and so has the figures to report. */
  #earlier: BuildResult | undefined;

  constructor(given: PluginOptions, project: Project, logger: Logger) {
    [this.#given, this.#project, this.logger] = [given, project, logger];
    this.#onEvent = logTo(logger, false);
  }

  /** Only the config can know the site's own origin, so its `base` stays if the tool's is just the same path. */
  async options(site = this.#project.site): Promise<RunOptions> {
    const { base, cwd, dryRun } = this.#project;
    const options = { cwd, site, dryRun, ...this.#given, onEvent: this.#onEvent };
    const settings = await loadSettings(options).catch(withFileNamed);
    const hasOrigin = URL.canParse(settings.base);
    const isSamePath = settings.basePath === base.replace(/\/?$/, '/');
    return { base: hasOrigin && isSamePath ? settings.base : base, ...options };
  }

  /** The mirror's folder in the site, and its URL. Both end in a slash, unless the first is the web root. */
  async mirror(): Promise<{ folder: string; url: string }> {
    const { basePath, outputPath } = await loadSettings(await this.options());
    const folder = outputPath && `${outputPath}/`;
    return { folder, url: basePath + folder };
  }

  /** Builds the mirror. A project may have no sources, and only images to adopt. */
  async manifest(): Promise<Manifest> {
    const built = await this.#build();
    this.#earlier ??= built;
    return built?.manifest ?? { version: MANIFEST_VERSION, images: {} };
  }

  /** Rewrites the built site, and throws if a file failed. A build that has no pages gets the mirror alone. */
  async finish(site?: string): Promise<void> {
    const rewritten = await rewrite(await this.options(site)).catch((error) =>
      hasCode(error, 'no-pages') ? undefined : withFileNamed(error),
    );
    const built = rewritten ? undefined : await this.#build(site);
    const mirrored = this.#earlier ?? rewritten?.mirrored ?? built;
    this.#earlier = undefined;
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
