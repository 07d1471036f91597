// Decides what answers a URL: an image from `source`, a file of the site, a redirect, or nothing.

import { join } from 'node:path';
import { formatOfName, isRasterFormat, type SourceFormat } from '../base/formats.js';
import { MANIFEST_NAME } from '../base/manifest.js';
import { childOf, isFolder, pathWithin } from '../base/paths.js';
import { isVideoName } from '../base/video-formats.js';
import type { ImageOptions } from '../config/types.js';
import { encodePath } from '../markup/url.js';
import { isSafePath } from '../mirror/plan/names.js';
import { decodePath } from '../page/html/urls.js';
import { isPageVariant } from '../page/site/variant-folders.js';
import { FileChanged, HttpError, ImageFailure } from './errors.js';
import { asksForVariant, type ImageQuery, parseImageQuery, withoutHostCdn } from './image-query.js';
import { LastBuild } from './last-build.js';
import { makeManifest } from './live-manifest.js';
import { type FoundFile, PublicFolder } from './public-folder.js';
import { type ImageContext, resize } from './resize.js';
import { type Content, redirect } from './respond.js';
import { SiteContent } from './site-content.js';
import { SourceFolders } from './source-folders.js';
import { findSourceImage, type SourceContext } from './source-images.js';

/** A file that imgpipe wrote has its crop and its watermark already. */
const AS_IT_IS: ImageOptions = { aspectRatio: false, crop: false, upscale: false, transform: false, dither: false };

type Answer = Content | Response | undefined;

interface Lookup {
  request: Request;
  url: URL;
  /** The decoded path in the site, which is empty or ends in a slash for a folder. */
  sitePath: string;
}

function decodedPathOf({ pathname }: URL): string {
  try {
    // Templates often join a base and a path with a slash too many, and static hosts accept that.
    return decodeURIComponent(pathname).replace(/\/{2,}/g, '/');
  } catch {
    throw new HttpError(400, 'The path is not percent-encoded UTF-8.');
  }
}

export class Router {
  readonly #context: SourceContext;
  readonly #base: string;
  readonly #site: PublicFolder;
  readonly #output: PublicFolder;
  readonly #content: SiteContent;

  constructor(context: ImageContext) {
    const { settings, report } = context;
    const folders = new SourceFolders(settings, report);
    this.#context = { ...context, folders, lastBuild: new LastBuild(settings.output) };
    this.#base = decodePath(settings.basePath);
    this.#site = new PublicFolder(settings.site, settings);
    this.#output = new PublicFolder(settings.output, settings);
    this.#content = new SiteContent(settings, report);
  }

  /** Returns undefined if there is nothing at the request's URL. */
  async route(request: Request): Promise<Answer> {
    const url = withoutHostCdn(this.#context.settings.cdn, new URL(request.url));
    const path = decodedPathOf(url);
    if (!path.startsWith(this.#base))
      return path === '/' || `${path}/` === this.#base ? this.#redirect(302, '', url) : undefined;
    const lookup = { request, url, sitePath: path.slice(this.#base.length) };
    if (!isSafePath(lookup.sitePath)) return this.#findFolderPage(lookup);
    return (await this.#findOutput(lookup)) ?? (await this.#findSiteFile(lookup));
  }

  /** Returns the site's `404.html`, if it has one and the request is for a page. */
  async notFoundPage(request: Request): Promise<Content | undefined> {
    const isForImage = formatOfName(new URL(request.url).pathname) !== undefined;
    return isForImage ? undefined : this.#readPage('404.html');
  }

  #redirect(status: 301 | 302, sitePath: string, { search }: URL): Response {
    return redirect(status, encodePath(this.#base + sitePath) + search);
  }

  #queryOf({ url, request }: Lookup): ImageQuery | undefined {
    return parseImageQuery(url.searchParams, request.headers.get('accept') ?? '', this.#context.settings.presetNames);
  }

  /** Returns a site path relative to the output folder, or undefined if it lies outside that. */
  #outputPathOf(sitePath: string): string | undefined {
    const { outputPath } = this.#context.settings;
    const prefix = outputPath && `${outputPath}/`;
    return sitePath.startsWith(prefix) ? sitePath.slice(prefix.length) : undefined;
  }

  /** Answers a path in the output folder from the sources as they are now, whatever an earlier build left there. */
  async #findOutput(lookup: Lookup): Promise<Answer> {
    const { settings, folders, lastBuild } = this.#context;
    const { signal } = lookup.request;
    const path = this.#outputPathOf(lookup.sitePath);
    if (path === undefined || !(path === MANIFEST_NAME || formatOfName(path) || isVideoName(path))) return undefined;
    // A site can be deployed without its sources, and is then sent as it was built.
    if (!isFolder(settings.source)) return undefined;
    if (path === MANIFEST_NAME) return makeManifest(this.#context, signal);
    if (isVideoName(path)) {
      const clip = lastBuild.clipOf(path);
      if (clip && !folders.hasClip(clip)) throw new HttpError(404, 'Not found.');
      return undefined;
    }
    try {
      const found = await findSourceImage(this.#context, { path, signal, readQuery: () => this.#queryOf(lookup) });
      if (found?.kind === 'content') return found.content;
      if (found) return this.#redirect(302, childOf(settings.outputPath, found.mirror), lookup.url);
    } catch (error) {
      if (error instanceof FileChanged) folders.distrust(path);
      const hasLastGoodFile = error instanceof ImageFailure && lastBuild.sourceOf(path) && this.#find(lookup.sitePath);
      if (hasLastGoodFile) return undefined;
      throw error;
    }
    // The next build would delete an image whose source is gone, or no longer has that name.
    const builtFrom = this.#find(lookup.sitePath) && lastBuild.sourceOf(path);
    if (builtFrom && !folders.isPoster(builtFrom)) throw new HttpError(404, 'Not found.');
    return undefined;
  }

  /** The output folder can lie outside the site, as it does when a generator copies it in. */
  #find(sitePath: string): FoundFile | undefined {
    const inOutput = this.#outputPathOf(sitePath);
    const { output, site } = this.#context.settings;
    const isElsewhere = inOutput !== undefined && pathWithin(site, output) === undefined;
    return (isElsewhere ? this.#output.find(inOutput) : undefined) ?? this.#site.find(sitePath);
  }

  async #findSiteFile(lookup: Lookup): Promise<Answer> {
    const { sitePath, url } = lookup;
    const found = this.#find(sitePath);
    if (found) return (await this.#resizeSiteImage(lookup, found)) ?? this.#content.read(found, sitePath);
    const page = await this.#readPage(`${sitePath}.html`);
    if (page) return page;
    // A page's relative URLs are right only if the URL of its folder ends in a slash.
    return this.#site.find(`${sitePath}/index.html`) && this.#redirect(301, `${sitePath}/`, url);
  }

  async #findFolderPage({ sitePath, url }: Lookup): Promise<Answer> {
    if (sitePath !== '' && !sitePath.endsWith('/')) return undefined;
    const index = await this.#readPage(`${sitePath}index.html`);
    const withoutSlash = sitePath.slice(0, -1);
    return index ?? (this.#site.find(`${withoutSlash}.html`) && this.#redirect(301, withoutSlash, url));
  }

  async #readPage(sitePath: string): Promise<Content | undefined> {
    const found = this.#site.find(sitePath);
    return found && this.#content.read(found, sitePath);
  }

  async #resizeSiteImage(lookup: Lookup, { file }: FoundFile): Promise<Content | undefined> {
    const { settings, lastBuild } = this.#context;
    const { sitePath, url, request } = lookup;
    const extensionFormat = formatOfName(sitePath) as SourceFormat;
    const query = isRasterFormat(extensionFormat) && asksForVariant(url.searchParams) && this.#queryOf(lookup);
    if (!query) return undefined;
    const builtFrom = lastBuild.sourceOf(this.#outputPathOf(sitePath) ?? '');
    const configured = settings.recipeFor(builtFrom ?? sitePath);
    const isFinished = builtFrom !== undefined || isPageVariant((one) => join(settings.site, one), sitePath);
    let recipe = isFinished ? settings.extendRecipe(configured, AS_IT_IS) : configured;
    // No mirror file caps this image, and a page that asks for all its pixels may be laid out by their number.
    const isBeyondWidths = !query.preset && (query.width ?? Infinity) > Math.max(...recipe.widths);
    if (isBeyondWidths) recipe = settings.extendRecipe(recipe, { mirror: 'full' });
    return resize(this.#context, { path: sitePath, file, request: { extensionFormat, recipe } }, query, request.signal);
  }
}
