import path from 'node:path';
import {
  formatOfName,
  isRasterFormat,
  isWebFormat,
  type RasterFormat,
  type SourceFormat,
  withoutExtension,
} from '../../base/formats.js';
import { childOf } from '../../base/paths.js';
import type { Recipe } from '../../config/recipe.js';
import type { Settings } from '../../config/settings.js';
import { orderFormats } from '../../markup/candidates.js';
import { formatsFor } from '../../media/image/targets.js';
import { aliasesOf } from '../../mirror/plan/aliases.js';
import { stemKey } from '../../mirror/plan/plan.js';
import type { PublishedImage, UnmadeVariant } from '../../mirror/published-image.js';
import type { Asset } from './asset.js';

function recipeOf({ entry, recipe }: PublishedImage, settings: Settings): Recipe {
  if (recipe) return recipe;
  const configured = settings.recipeFor(entry.source);
  // An image that is only known from a manifest keeps the variants that an earlier build without a CDN gave it.
  return configured.usesCdn && entry.variants.length > 1 ? { ...configured, usesCdn: false } : configured;
}

function formatsOf({ entry, info }: PublishedImage, recipe: Recipe, named: UnmadeVariant): RasterFormat[] {
  if (recipe.usesCdn) return entry.cdn && isRasterFormat(named.format) ? [named.format] : [];
  const listed = formatsFor(recipe, info ?? { format: named.format, kind: 'photo', alpha: false });
  return info
    ? listed
    : listed.filter((format) => entry.variants.slice(1).some((variant) => variant.format === format));
}

function toAsset(image: PublishedImage, named: UnmadeVariant, settings: Settings): Asset {
  const inSite = (variant: UnmadeVariant): UnmadeVariant => ({
    ...variant,
    path: childOf(settings.outputPath, variant.path),
  });
  const { entry, info, mirror, unmade = [], frameFile } = image;
  const recipe = recipeOf(image, settings);
  const isMirror = named.path === mirror;
  const origin = {
    path: childOf(settings.outputPath, mirror),
    file: frameFile ?? path.join(settings.source, entry.source),
    named: frameFile ? 'tiff' : (formatOfName(entry.source) as SourceFormat),
  };
  return {
    original: inSite(named),
    natural: { width: named.width, height: named.height },
    isShowable: true,
    formats: orderFormats(formatsOf(image, recipe, named)),
    recipe,
    mirrored: [...entry.variants, ...unmade].filter(({ width }) => width <= named.width).map(inSite),
    isShrunk: isMirror && info && info.source.width >= info.width + 1,
    // Without `info`, the source is missing or failing, and nothing more can be made from it.
    origin: info && { ...origin, size: info.uncut, traits: info },
    alt: entry.alt,
    placeholder: info?.alpha ? undefined : info?.placeholder,
  };
}

/** Finds mirrored images by any name that a page may use for them. */
export class MirrorIndex {
  readonly #settings: Settings;
  readonly #byPath = new Map<string, { image: PublishedImage; variant: UnmadeVariant }>();
  readonly #aliases = new Map<string, { image: PublishedImage; variant: UnmadeVariant }>();
  /** The mirror files of HEIC, RAW and TIFF sources, by stem. Such a source takes over when a file of its stem is deleted. */
  readonly #heirs = new Map<string, { image: PublishedImage; variant: UnmadeVariant }>();
  readonly #sources: string[];
  #sourcesByName: Map<string, string> | undefined;

  /** `sources` lists every file in `source`, the ones that lose to another included. */
  constructor(images: PublishedImage[], sources: string[], settings: Settings) {
    this.#settings = settings;
    this.#sources = sources;
    const key = (relative: string): string => childOf(settings.outputPath, relative).normalize();
    for (const image of images)
      for (const variant of [...image.entry.variants, ...(image.unmade ?? [])])
        this.#byPath.set(key(variant.path), { image, variant });
    for (const [alias, image] of aliasesOf(images, sources)) {
      const [mirror] = image.entry.variants;
      if (!mirror) continue;
      this.#aliases.set(key(alias), { image, variant: mirror });
      if (!isWebFormat(formatOfName(image.entry.source)))
        this.#heirs.set(stemKey(key(alias)), { image, variant: mirror });
    }
  }

  /**
   * Finds an image by a published file's path, by its HEIC, RAW or TIFF source's, or by the `.jpg` that such a source
   * would have had, or by any other image name of that source's stem. `exists` says whether the site has a file of its own at that path.
   */
  find(sitePath: string, exists: () => boolean): Asset | undefined {
    const key = sitePath.normalize();
    let found = this.#byPath.get(key);
    if (!found && this.#aliases.has(key)) {
      const isOwnFile = isWebFormat(formatOfName(key)) && exists();
      if (!isOwnFile) found = this.#aliases.get(key);
    }
    const heir = found || !formatOfName(key) ? undefined : this.#heirs.get(stemKey(key));
    if (heir && !exists()) found = heir;
    return found && toAsset(found.image, found.variant, this.#settings);
  }

  /** Returns the source that would have given a file at this path if it had not failed. */
  sourceFor(sitePath: string): string | undefined {
    const namesOf = (source: string): string[] =>
      isWebFormat(formatOfName(source)) ? [source] : [source, `${withoutExtension(source)}.jpg`];
    this.#sourcesByName ??= new Map(
      this.#sources
        .filter((source) => formatOfName(source))
        .flatMap((source) =>
          namesOf(source).map((name) => [childOf(this.#settings.outputPath, name).normalize(), source]),
        ),
    );
    return this.#sourcesByName.get(sitePath.normalize());
  }
}
