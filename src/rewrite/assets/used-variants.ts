// Carries out `variants: 'used'`. The mirror files are made before the pages are planned, and the variants afterwards.
import { readFileSync } from 'node:fs';
import { ImgpipeError } from '../../base/diagnostic.js';
import type { ImageSummary, ImgpipeEvent } from '../../base/events.js';
import { readText } from '../../base/files/text-encoding.js';
import { MANIFEST_NAME, MANIFEST_VERSION, type Manifest } from '../../base/manifest.js';
import { childOf, nameOf } from '../../base/paths.js';
import { SeenDiagnostics } from '../../base/report-once.js';
import type { Session } from '../../media/session.js';
import { readManifest } from '../../mirror/output/manifest-file.js';
import type { PublishedImage } from '../../mirror/published-image.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { ImageNames } from '../../page/site/image-names.js';
import type { SiteFiles } from '../../page/site/web-root.js';
import type { ImageFile } from './asset.js';
import { syncSiteMirror } from './site-mirror.js';

type ImageEvent = Extract<ImgpipeEvent, { type: 'image' }>;

/** Besides pages and stylesheets, these files can name an image. */
const OTHER_TEXT = /\.(m?js|json|xml|rss|atom|webmanifest)$/i;
/** Matches a script that fetches the manifest, or that has it bundled. */
const USES_MANIFEST = /\bimgpipe\.json\b|variants\\?"?: ?\[\s*\{\s*\\?"?path\\?"?:[^}]*\bhash\\?"?:/;

export class UsedVariants {
  /** The manifest lists the files that have been made so far. */
  manifest: Manifest = { version: MANIFEST_VERSION, images: {} };
  readonly #session: Session;
  readonly #files: SiteFiles;
  readonly #sources: SourceList;
  readonly #names = new ImageNames();
  readonly #reported = new SeenDiagnostics();
  /** An image is reported once, when all of its files exist. */
  readonly #events = new Map<string, ImageEvent>();
  readonly #planned = new Set<string>();
  /** The ordered and the made variants are kept by site path. */
  readonly #ordered = new Set<string>();
  #made = new Map<string, ImageFile>();
  #images: PublishedImage[] = [];
  #summary: ImageSummary | undefined;

  /** Throws if the site has code that builds the URLs of variants in the browser. No file is changed. */
  constructor(session: Session, files: SiteFiles, sources: SourceList) {
    this.#session = session;
    this.#files = files;
    this.#sources = sources;
    files.imageNames = this.#names;
    const generated = new Set(files.generated);
    for (const path of files.all)
      if (OTHER_TEXT.test(path) && nameOf(path) !== MANIFEST_NAME && !generated.has(path)) this.#readOtherText(path);
  }

  /** Makes the mirror files. Each image that it returns also lists the variants that it could have. */
  async makeMirrorFiles(): Promise<PublishedImage[]> {
    this.#images = await this.#sync(() => false, { isFirst: true });
    return this.#images;
  }

  order({ path }: ImageFile): void {
    this.#ordered.add(path);
  }

  /** Makes the variants that were ordered, and those that the site's author has named. */
  async makeVariants(): Promise<void> {
    const images = await this.#sync((path) => this.#ordered.has(path) || this.#names.has(path));
    const made = images
      .flatMap(({ entry }) => entry.variants)
      .map((file) => ({ ...file, path: this.#inSite(file.path) }));
    this.#made = new Map(made.map((file) => [file.path, file]));
  }

  /** Returns a variant as it was made, with its size. The result is undefined if it could not be made. */
  find({ path }: ImageFile): ImageFile | undefined {
    return this.#made.get(path);
  }

  /** Removes the variants that came out too heavy to be offered. The pages have to be written first. */
  async finish(): Promise<ImageSummary | undefined> {
    const { settings, emit } = this.#session;
    const hasUnnamed = [...this.#ordered].some((path) => !this.#names.has(path));
    if (hasUnnamed && !this.#files.hasFailed && !settings.dryRun) await this.#sync((path) => this.#names.has(path));
    for (const event of this.#events.values()) emit(event);
    return this.#summary;
  }

  #inSite(path: string): string {
    return childOf(this.#session.settings.outputPath, path);
  }

  #readOtherText(path: string): void {
    const file = this.#files.fileOf(path);
    let text: string;
    try {
      text = readText(readFileSync(file)).text;
    } catch (error) {
      this.#files.fail('read', path, error);
      return;
    }
    if (/js$/i.test(path) && USES_MANIFEST.test(text)) {
      const message = `builds image URLs from the manifest, but variants is 'used', so most of those files would not exist. Set variants to 'all'.`;
      throw new ImgpipeError('config-invalid', message, file);
    }
    this.#names.addFrom(text);
  }

  /** `isWanted` is asked about the site path of each variant. */
  async #sync(isWanted: (path: string) => boolean, { isFirst = false } = {}): Promise<PublishedImage[]> {
    const session = this.#session;
    const only = new Map(
      this.#images.map(({ entry, unmade = [] }) => [
        entry.source,
        unmade.filter(({ path }) => isWanted(this.#inSite(path))),
      ]),
    );
    // The last run's variants stay until it is known that no page names them.
    const kept = isFirst || this.#files.hasFailed ? this.#publishedVariants() : new Set<string>();
    const sources = this.#sources;
    const restricted: SourceList = {
      nameGroups: () => sources.nameGroups(),
      sourcesOf: (group) => {
        const { winners, losers, clips = [] } = sources.sourcesOf(group);
        const restrict = (source: (typeof winners)[number]): typeof source => ({
          ...source,
          request: {
            ...source.request,
            only: (only.get(source.path) ?? []).map(({ format, width }) => ({ format, width })),
          },
        });
        const withPosters = clips.map((clip) => ({ ...clip, poster: clip.poster && restrict(clip.poster) }));
        return { winners: winners.map(restrict), losers, clips: withPosters };
      },
      fileOf: (path) => sources.fileOf(path),
      isUnknown: (path) => sources.isUnknown(path),
      isStillNamed: (path) => kept.has(path),
      drop: (path) => sources.drop(path),
    };
    // A dry run writes nothing, so its second pass foresees all that its first one did.
    const isRepeatedLater = isFirst && session.settings.dryRun;
    const { images, summary, manifest } = await syncSiteMirror(session, this.#files, restricted, {
      keepsManifest: isFirst,
      emit: (event) => isRepeatedLater || this.#emit(event),
      report: (diagnostic) => this.#reported.add(diagnostic) && session.report(diagnostic),
    });
    this.manifest = manifest;
    if (!isRepeatedLater) this.#addToSummary(summary);
    return images;
  }

  #publishedVariants(): Set<string> {
    const { output, outputPath } = this.#session.settings;
    const images = [output, this.#files.fileOf(outputPath)].flatMap((folder) => [
      ...readManifest(folder).images.values(),
    ]);
    return new Set(images.flatMap(({ variants }) => variants.slice(1).map(({ path }) => path)));
  }

  #emit(event: ImgpipeEvent): void {
    if (event.type === 'planned') {
      // A dry run leaves the mirror file unwritten, and so plans it again when the variants follow.
      const step = `${event.action} ${event.file}`;
      if (this.#planned.has(step)) return;
      this.#planned.add(step);
    }
    if (event.type !== 'image') {
      this.#session.emit(event);
      return;
    }
    const { files = 0, cached = true } = this.#events.get(event.source) ?? {};
    this.#events.set(event.source, { ...event, files: files + event.files, cached: cached && event.cached });
  }

  #addToSummary(summary: ImageSummary): void {
    const earlier = this.#summary ?? { encoded: 0, filesWritten: 0, filesRemoved: 0 };
    const withNewFiles = [...this.#events.values()].filter(({ cached }) => !cached).length;
    const encoded = Math.min(summary.images, Math.max(earlier.encoded, summary.encoded, withNewFiles));
    this.#summary = {
      ...summary,
      encoded,
      cached: summary.images - encoded,
      // The first pass has encoded the clips.
      ...(this.#summary?.videos && { videos: this.#summary.videos }),
      filesWritten: earlier.filesWritten + summary.filesWritten,
      filesRemoved: earlier.filesRemoved + summary.filesRemoved,
    };
  }
}
