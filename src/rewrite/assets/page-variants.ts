import type { ImageSummary } from '../../base/events.js';
import { remember } from '../../base/lru.js';
import { childOf, folderOf, nameOf, pathWithin, realPath } from '../../base/paths.js';
import { withInfoOf } from '../../config/image-options.js';
import type { Recipe } from '../../config/recipe.js';
import type { Placeholder } from '../../media/image/placeholder.js';
import type { VariantChoice } from '../../media/image/targets.js';
import { isRemoteStem } from '../../media/remote/names.js';
import type { Session } from '../../media/session.js';
import type { Source } from '../../media/workers/source.js';
import { nameGroupOf } from '../../mirror/plan/names.js';
import type { SourceList } from '../../mirror/sources/source-list.js';
import { syncFolder } from '../../mirror/sync.js';
import {
  findOriginal,
  hashOfName,
  originalPathOf,
  ownFolderOf,
  type RecordedVariant,
  removeOwnFile,
  VariantRecords,
} from '../../page/site/variant-folders.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../page/site/web-root.js';
import type { Asset, ImageFile, VariantRequest } from './asset.js';
import { localNeedOf } from './cdn-source.js';
import { reportAboutAdopted, withRemoteName } from './remote-asset.js';
import type { VariantFiles } from './site-variants.js';
import type { UsedVariants } from './used-variants.js';

type Removal = { source: string; files: number };
type Origin = NonNullable<Asset['origin']>;
type FormatAndWidth = Pick<ImageFile, 'format' | 'width'>;

function includes(list: FormatAndWidth[] | undefined, { format, width }: FormatAndWidth): boolean {
  return list?.some((variant) => variant.format === format && variant.width === width) ?? false;
}

/**
 * Makes the variants that only pages ask for, in a folder `imgpipe` beside each original. The class is a source list like
 * the one of `src/img`, so the same reconciler names, caches and removes these files. A source's path is the one that its
 * image would have in that folder.
 */
export class PageVariants implements SourceList, VariantFiles {
  readonly #session: Session;
  readonly #files: SiteFiles;
  /** The sources are kept by name group, and then by path. */
  readonly #groups = new Map<string, Map<string, Source>>();
  /** The paths of the sources that are made from each file. */
  readonly #partsByFile = new Map<string, string[]>();
  /** The path of the image that each source stands for. */
  readonly #imagePaths = new Map<string, string>();
  readonly #realFolders = new Map<string, string>();
  readonly #placeholders = new Map<string, Placeholder>();
  readonly #made = new Map<string, ImageFile[]>();
  readonly #used: UsedVariants | undefined;

  /** With `used`, the variants in the output folder have to be ordered too. */
  constructor(session: Session, files: SiteFiles, used: UsedVariants | undefined) {
    this.#used = used;
    this.#session = session;
    this.#files = files;
  }

  /** Orders those variants that the output folder lacks, and returns true if there are any, as they exist only after `sync`. */
  order(requests: VariantRequest[]): boolean {
    const needs = requests.flatMap((request) => localNeedOf(request) ?? []);
    return needs.map((need) => this.#order(need)).includes(true);
  }

  /** Encodes what was ordered, and removes every other page variant. `alsoNeeded` are cache keys to keep. */
  async sync(alsoNeeded: Iterable<string>): Promise<ImageSummary> {
    await this.#used?.makeVariants();
    const session = this.#session;
    const files = this.#files;
    const records = new VariantRecords(session, files);
    const sharedWithSite = {
      scope: session.cache.scopeOf(files.fileOf(ADOPTED_FOLDER)),
      isRecorded: (path: string, hash: string) => records.variants.get(path)?.hash === hash,
    };
    const removals: Removal[] = [];
    const { images, summary } = await syncFolder(session, this, {
      folder: files.root,
      anchor: files.root,
      sharedWithSite,
      keepEmpty: false,
      keepsManifest: true,
      alsoNeeded,
      emit: (event) =>
        event.type === 'removed' ? removals.push(event) : session.emit(withRemoteName(event, session.remote)),
      report: (diagnostic) => reportAboutAdopted(session, diagnostic),
    });

    const made = new Map<string, RecordedVariant>();
    for (const { entry, info } of images) {
      // An image that now fails has no variants that show what the page names.
      if (!info) continue;
      if (info.placeholder && !info.alpha) this.#placeholders.set(entry.source, info.placeholder);
      this.#made.set(entry.source, entry.variants);
      const original = hashOfName(originalPathOf(files, this.#imagePaths.get(entry.source) as string));
      for (const variant of entry.variants) made.set(variant.path, { ...variant, original });
    }
    // The journal is lost with the cache, so the records have the last word on what is left over.
    const unused = [...records.variants.values()].filter((one) => !made.has(one.path) && records.isIntact(one));
    const kept = unused.filter(({ path }) => files.hasFailed || this.isStillNamed(path));
    for (const variant of unused.filter((one) => !kept.includes(one))) {
      removeOwnFile(files, variant.path);
      removals.push({ source: files.fileOf(findOriginal(files, variant) ?? variant.path), files: 1 });
      summary.filesRemoved++;
    }
    records.save([...made.values(), ...kept]);
    if (removals.length > 0) this.#reportRemovals(removals);
    return summary;
  }

  /** Variants that other pages asked for are left out, so that no page depends on another. */
  filesFor({ asset, formats, widths }: VariantRequest): ImageFile[] {
    const { origin } = asset;
    const inRealFolder = origin ? (this.#made.get(this.#sourcePathOf(origin)) ?? []) : [];
    const made = inRealFolder.map((file) => ({ ...file, path: this.#besideImage(origin as Origin, file.path) }));
    const isWanted = ({ format, width }: FormatAndWidth): boolean =>
      widths.includes(width) && formats.some((wanted) => wanted === format);
    const mirrored = (asset.mirrored ?? []).map((file) => (file.bytes === undefined ? this.#used?.find(file) : file));
    return [...mirrored, ...made].filter((file) => file !== undefined).filter(isWanted);
  }

  placeholderOf({ placeholder, origin }: Asset): Placeholder | undefined {
    return placeholder ?? (origin && this.#placeholders.get(this.#sourcePathOf(origin)));
  }

  nameGroups(): Iterable<string> {
    return this.#groups.keys();
  }

  sourcesOf(group: string): ReturnType<SourceList['sourcesOf']> {
    return { winners: [...(this.#groups.get(group)?.values() ?? [])], losers: new Map() };
  }

  /** A remote image has no file in the site, so it goes by its path among its variants. */
  fileOf(path: string): string {
    const folder = folderOf(path);
    return this.#files.fileOf(nameOf(folder) === ADOPTED_FOLDER ? childOf(folderOf(folder), nameOf(path)) : path);
  }

  isStillNamed(path: string): boolean {
    return this.#files.stillNamed.has(path.slice(path.lastIndexOf(`${ADOPTED_FOLDER}/`) + ADOPTED_FOLDER.length + 1));
  }

  isUnknown(): boolean {
    return this.#files.hasFailed;
  }

  drop(path: string): void {
    this.#groups.get(nameGroupOf(path))?.delete(path);
  }

  /** Reports each image that no page uses any more once, under a name that the user knows. */
  #reportRemovals(removals: Removal[]): void {
    const files = this.#files;
    const counts = new Map<string, number>();
    for (const { source, files: count } of removals) {
      const path = pathWithin(files.root, source) ?? source;
      const name = originalPathOf(files, path.replace(`${ADOPTED_FOLDER}/remote/`, 'remote/'));
      counts.set(name, (counts.get(name) ?? 0) + count);
    }
    for (const path of this.#imagePaths.values()) counts.delete(originalPathOf(files, path));
    for (const [name, count] of counts) {
      // No record holds the URL of a remote image that has gone, so it is named by the start of its files' names.
      const source = files.fileOf(isRemoteStem(name) ? childOf(ADOPTED_FOLDER, name) : name);
      this.#session.emit({ type: 'removed', source, files: count });
    }
  }

  #order({ asset: { origin, mirrored, recipe }, formats, widths }: VariantRequest): boolean {
    const wanted: VariantChoice[] = [];
    for (const format of formats) for (const width of widths) wanted.push({ format, width });
    const lacking = wanted.filter((variant) => !includes(mirrored, variant));
    const unmade = (mirrored ?? []).filter((file) => file.bytes === undefined && includes(wanted, file));
    for (const file of unmade) this.#used?.order(file);
    if (!origin || lacking.length === 0) return unmade.length > 0;
    const path = this.#sourcePathOf(origin);
    const group = nameGroupOf(path);
    const sources = this.#groups.get(group) ?? new Map<string, Source>();
    const source = sources.get(path) ?? this.#newSource(path, origin, recipe);
    // Tags that differ only in `placeholder` or `exif` share their files.
    source.request.recipe = withInfoOf(source.request.recipe, recipe);
    source.request.variants?.push(...lacking.filter((variant) => !includes(source.request.variants, variant)));
    this.#groups.set(group, sources.set(path, source));
    return true;
  }

  #newSource(path: string, origin: Origin, recipe: Recipe): Source {
    const { file, named } = origin;
    const parts = this.#partsByFile.get(file) ?? [];
    parts.push(path);
    this.#partsByFile.set(file, parts);
    this.#imagePaths.set(path, origin.path);
    const isRemote = this.#isRemote(origin);
    return { path, file, parts, request: { extensionFormat: named, recipe, variants: [], isAdopted: true, isRemote } };
  }

  /** A cropped or light copy of a remote image has no URL as its path, so the fetched file is looked up. */
  #isRemote({ file }: Origin): boolean {
    return this.#session.remote.urlOf(file) !== undefined;
  }

  /** Nothing is written through a link, so the variants of an image in a linked folder lie in the real one. */
  #sourcePathOf(origin: Origin): string {
    if (this.#isRemote(origin)) return childOf(ADOPTED_FOLDER, origin.path);
    const folder = folderOf(origin.path);
    const real = remember(this.#realFolders, folder, () => {
      return pathWithin(realPath(this.#files.root), realPath(this.#files.fileOf(folder))) ?? folder;
    });
    return childOf(childOf(real, ADOPTED_FOLDER), nameOf(origin.path));
  }

  /** A page names a variant through the same links as its original. */
  #besideImage(origin: Origin, variantPath: string): string {
    return this.#isRemote(origin) ? variantPath : childOf(ownFolderOf(origin.path), nameOf(variantPath));
  }
}
