import type { Recipe } from '../../config/recipe.js';
import type { ShotFacts } from '../../manifest.js';
import { type Blocks, readTags, textOf } from './tags.js';

const numberOf = (value: unknown): number | undefined =>
  typeof value === 'number' && value > 0 && value < Infinity ? value : undefined;

/** The facts that `exif` asks for, where the file has them. */
export async function readShot(file: Buffer, blocks: Blocks, wanted: Recipe['exif']): Promise<ShotFacts> {
  const tags = await readTags(file, blocks);
  const [make = '', model = ''] = [textOf(tags.Make), textOf(tags.Model)];
  const exposure = {
    seconds: numberOf(tags.ExposureTime),
    fNumber: numberOf(tags.FNumber),
    iso: numberOf(tags.ISO),
    focalLength: numberOf(tags.FocalLength),
  };
  const [, ...date] =
    /^([12]\d{3})[:-](\d\d)[:-](\d\d)[ T](\d\d:\d\d:\d\d)/.exec(
      textOf(tags.DateTimeOriginal ?? tags.CreateDate) ?? '',
    ) ?? [];
  const all: ShotFacts = {
    // The camera's clock, with no zone: an offset would hint at the place.
    date: date.length > 0 ? `${date.slice(0, 3).join('-')}T${date[3]}` : undefined,
    // Many models already start with the maker's name.
    camera:
      (model.toLowerCase().startsWith(make.toLowerCase().split(' ')[0] ?? '') ? model : `${make} ${model}`.trim()) ||
      undefined,
    lens: textOf(tags.LensModel),
    exposure: Object.values(exposure).some(Boolean) ? exposure : undefined,
  };
  // JSON drops the facts that the file lacks, so fresh facts equal those from the cache.
  return JSON.parse(
    JSON.stringify(Object.fromEntries(Object.entries(all).filter(([key]) => wanted.some((name) => name === key)))),
  );
}
