import { withInfoOf } from '../../config/image-options.js';
import type { Recipe } from '../../config/recipe.js';
import type { ImageSummary } from '../../events.js';
import type { Placeholder } from '../../image/placeholder.js';
import type { VariantChoice } from '../../image/targets.js';
import { nameGroupOf } from '../../mirror/plan/names.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { syncFolder } from '../../mirror/sync.js';
import type { Session } from '../../session.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../site/web-root.js';
import type { Source } from '../../workers/source.js';
import type { Asset, ImageFile, VariantRequest } from './asset.js';
import { localNeedOf } from './cdn-source.js';
import { withRemoteNames } from './remote-asset.js';
import { RemovalReport } from './removal-report.js';
import type { VariantFiles } from './site-variants.js';
import type { UsedVariants } from './used-variants.js';

type FormatAndWidth = Pick<ImageFile, 'format' | 'width'>;

function includes(list: FormatAndWidth[] | undefined, { format, width }: FormatAndWidth): boolean {
  return list?.some((variant) => variant.format === format && variant.width === width) ?? false;
}

/**
 * Makes the variants that only pages ask for, under `<site>/imgpipe/`. It is a source list like the one of `src/img`,
 * so the same reconciler names, caches and removes these files.
 */
export class PageVariants implements SourceList, VariantFiles {
  readonly #session: Session;
  readonly #files: SiteFiles;
  /** The sources are kept by name group, and then by path. */
  readonly #groups = new Map<string, Map<string, Source>>();
  /** This holds the paths of the sources that are made from each file. */
  readonly #partsByFile = new Map<string, string[]>();
  readonly #placeholders = new Map<string, Placeholder>();
  readonly #made = new Map<string, ImageFile[]>();
  readonly #used: UsedVariants | undefined;

  /** With `used`, the variants in the output folder have to be ordered too. */
  constructor(session: Session, files: SiteFiles, used: UsedVariants | undefined) {
    this.#used = used;
    this.#session = session;
    this.#files = files;
  }

  /** Orders those variants that the output folder lacks. It returns true if there are any, as they exist only after `sync`. */
  order(requests: VariantRequest[]): boolean {
    const needs = requests.flatMap((request) => localNeedOf(request) ?? []);
    return needs.map((need) => this.#order(need)).includes(true);
  }

  /** Encodes what was ordered, and removes every other file from the folder. `alsoNeeded` are cache keys to keep. */
  async sync(alsoNeeded: Iterable<string>): Promise<ImageSummary> {
    await this.#used?.makeVariants();
    const folder = this.#files.fileOf(ADOPTED_FOLDER);
    const options = { folder, anchor: this.#files.root, keepEmpty: false, alsoNeeded };
    const removals = new RemovalReport(this.#files);
    const emit: Session['emit'] = (event) =>
      event.type === 'removed' ? removals.add(event) : this.#session.emit(event);
    const { images, summary } = await syncFolder(withRemoteNames({ ...this.#session, emit }), this, options);
    for (const event of removals.eventsWithout([...this.#partsByFile.values()].flat())) this.#session.emit(event);
    for (const { entry, info } of images) {
      // An image that now fails keeps its old variants on disk, but they no longer show what the page names.
      if (!info) continue;
      if (info.placeholder && !info.alpha) this.#placeholders.set(entry.source, info.placeholder);
      const made = entry.variants.map((variant) => ({ ...variant, path: `${ADOPTED_FOLDER}/${variant.path}` }));
      this.#made.set(entry.source, made);
    }
    return summary;
  }

  /** Variants that other pages asked for are left out, so that no page depends on another. */
  filesFor({ asset, formats, widths }: VariantRequest): ImageFile[] {
    const made = this.#made.get(asset.origin?.path ?? '') ?? [];
    const isWanted = ({ format, width }: FormatAndWidth): boolean =>
      widths.includes(width) && formats.some((wanted) => wanted === format);
    const mirrored = (asset.mirrored ?? []).map((file) => (file.bytes === undefined ? this.#used?.find(file) : file));
    return [...mirrored, ...made].filter((file) => file !== undefined).filter(isWanted);
  }

  placeholderOf({ placeholder, origin }: Asset): Placeholder | undefined {
    return placeholder ?? this.#placeholders.get(origin?.path ?? '');
  }

  nameGroups(): Iterable<string> {
    return this.#groups.keys();
  }

  sourcesOf(group: string): ReturnType<SourceList['sourcesOf']> {
    return { winners: [...(this.#groups.get(group)?.values() ?? [])], losers: new Map() };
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
    this.#groups.get(nameGroupOf(path))?.delete(path);
  }

  #order({ asset: { origin, mirrored, recipe }, formats, widths }: VariantRequest): boolean {
    const wanted: VariantChoice[] = [];
    for (const format of formats) for (const width of widths) wanted.push({ format, width });
    const lacking = wanted.filter((variant) => !includes(mirrored, variant));
    const unmade = (mirrored ?? []).filter((file) => file.bytes === undefined && includes(wanted, file));
    for (const file of unmade) this.#used?.order(file);
    if (!origin || lacking.length === 0) return unmade.length > 0;
    const group = nameGroupOf(origin.path);
    const sources = this.#groups.get(group) ?? new Map<string, Source>();
    const source = sources.get(origin.path) ?? this.#newSource(origin, recipe);
    // Tags that differ only in `placeholder` or `exif` share their files.
    source.request.recipe = withInfoOf(source.request.recipe, recipe);
    source.request.variants?.push(...lacking.filter((variant) => !includes(source.request.variants, variant)));
    this.#groups.set(group, sources.set(origin.path, source));
    return true;
  }

  #newSource({ path, file, named }: NonNullable<Asset['origin']>, recipe: Recipe): Source {
    // A cropped or light copy of a remote image has no URL as its path, so the fetched file is looked up.
    const isRemote = this.#session.remote.urlOf(file) !== undefined;
    const parts = this.#partsByFile.get(file) ?? [];
    parts.push(path);
    this.#partsByFile.set(file, parts);
    return { path, file, parts, request: { extensionFormat: named, recipe, variants: [], isAdopted: true, isRemote } };
  }
}
