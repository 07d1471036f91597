import type { RasterFormat } from '../../formats.js';
import type { Placeholder } from '../../image/placeholder.js';
import type { Candidate } from '../../markup/candidates.js';
import { nameGroupOf } from '../../mirror/plan/names.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { type SyncResult, syncFolder } from '../../mirror/sync.js';
import type { Session } from '../../session.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../site/web-root.js';
import type { Source } from '../../workers/source.js';
import type { Asset, VariantRequest } from './asset.js';

/** The variants that only pages ask for. It is a listing, so the reconciler names, caches and prunes them. */
export class PageVariants implements SourceList {
  readonly #session: Session;
  readonly #files: SiteFiles;
  readonly #families = new Map<string, Map<string, Source>>();
  readonly #placeholders = new Map<string, Placeholder>();
  readonly #made = new Map<string, Candidate[]>();

  constructor(session: Session, files: SiteFiles) {
    this.#session = session;
    this.#files = files;
  }

  /** Orders what the mirror lacks. True if that is anything, and the need has to wait for `publish`. */
  order({ asset, formats, widths }: VariantRequest): boolean {
    const { origin, mirrored, recipe } = asset;
    if (!origin) return false;
    const isIn = (
      list: { format: string; width: number }[] | undefined,
      format: RasterFormat,
      width: number,
    ): boolean => list?.some((variant) => variant.format === format && variant.width === width) ?? false;
    const lacking = formats.flatMap((format) =>
      widths.filter((width) => !isIn(mirrored, format, width)).map((width) => ({ format, width })),
    );
    if (lacking.length === 0) return false;
    const family = nameGroupOf(origin.path);
    const sources = this.#families.get(family) ?? new Map<string, Source>();
    const source = sources.get(origin.path) ?? {
      path: origin.path,
      file: origin.file,
      request: { extensionFormat: origin.named, recipe, variants: [], isAdopted: true },
    };
    source.request.variants?.push(
      ...lacking.filter(({ format, width }) => !isIn(source.request.variants, format, width)),
    );
    this.#families.set(family, sources.set(origin.path, source));
    return true;
  }

  async publish(alsoNeeded: Iterable<string>): Promise<SyncResult> {
    const folder = this.#files.fileOf(ADOPTED_FOLDER);
    const publication = await syncFolder(this.#session, this, {
      folder,
      anchor: this.#files.root,
      keepEmpty: false,
      alsoNeeded,
    });
    // An image that now fails keeps its old variants on disk, but they no longer show what the page names.
    for (const { entry, info } of publication.images.filter((image) => image.info)) {
      if (info?.placeholder && !info.alpha) this.#placeholders.set(entry.source, info.placeholder);
      this.#made.set(
        entry.source,
        entry.variants.map((variant) => ({ ...variant, path: `${ADOPTED_FOLDER}/${variant.path}` })),
      );
    }
    return publication;
  }

  /** The files that exist for a need. Those that other pages asked for are left out, so no page depends on another. */
  variantsFor({ asset, widths }: VariantRequest): Candidate[] {
    const made = this.#made.get(asset.origin?.path ?? '') ?? [];
    return [...(asset.mirrored ?? []), ...made].filter(({ width }) => widths.includes(width));
  }

  placeholderFor({ origin }: Asset): Placeholder | undefined {
    return this.#placeholders.get(origin?.path ?? '');
  }

  nameGroups(): Iterable<string> {
    return this.#families.keys();
  }

  sourcesOf(family: string): ReturnType<SourceList['sourcesOf']> {
    return { winners: [...(this.#families.get(family)?.values() ?? [])], losers: new Map() };
  }

  fileOf(path: string): string {
    return this.#files.fileOf(path);
  }

  isStillNamed(path: string): boolean {
    return this.#files.stillNamed.has(path);
  }

  isUnknown(): boolean {
    return this.#files.hasFailed;
  }

  drop(path: string): void {
    this.#families.get(nameGroupOf(path))?.delete(path);
  }
}
