import type { ExifSummary } from '../../../base/manifest.js';
import type { Recipe } from '../../../config/recipe.js';
import { type Blocks, readTags, textOf } from './tags.js';

const numberOf = (value: unknown): number | undefined =>
  typeof value === 'number' && value > 0 && value < Infinity ? value : undefined;

/** Formats the time on the camera's clock. The time zone is left out, because it would hint at the location. */
function formatDate(text = ''): string | undefined {
  const match = /^([12]\d{3})[:-](\d\d)[:-](\d\d)[ T](\d\d:\d\d:\d\d)/.exec(text);
  if (!match) return undefined;
  const [, year, month, day, time] = match;
  return `${year}-${month}-${day}T${time}`;
}

/** Joins the maker and the model, unless the model already starts with the maker's name. */
function formatCamera(make = '', model = ''): string | undefined {
  const [brand = ''] = make.toLowerCase().split(' ');
  const camera = model.toLowerCase().startsWith(brand) ? model : `${make} ${model}`.trim();
  return camera || undefined;
}

/** Reads the fields that the `exif` option asks for, where the file has them. */
export async function readExifSummary(file: Buffer, blocks: Blocks, wanted: Recipe['exif']): Promise<ExifSummary> {
  const tags = await readTags(file, blocks);
  const exposure = {
    seconds: numberOf(tags.ExposureTime),
    fNumber: numberOf(tags.FNumber),
    iso: numberOf(tags.ISO),
    focalLength: numberOf(tags.FocalLength),
  };
  const all: ExifSummary = {
    date: formatDate(textOf(tags.DateTimeOriginal ?? tags.CreateDate)),
    camera: formatCamera(textOf(tags.Make), textOf(tags.Model)),
    lens: textOf(tags.LensModel),
    exposure: Object.values(exposure).some(Boolean) ? exposure : undefined,
  };
  const selected = Object.entries(all).filter(([key]) => wanted.some((name) => name === key));
  // The round trip through JSON drops undefined fields, so a fresh result equals one from the cache.
  return JSON.parse(JSON.stringify(Object.fromEntries(selected)));
}
