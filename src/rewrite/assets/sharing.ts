import type { VariantRequest } from './asset.js';

/** One `<img>`'s need. `isCertain` if every visitor loads its widest file at once. */
export interface Use {
  need: VariantRequest;
  isCertain: boolean;
}

/** Up to so many sizes of one picture on a page, or so many times its pixels, files of their own are the better bet. */
const [MAX_SIZES, MAX_PIXELS] = [3, 1.5];
/** With such steps, all of a picture's files together have under twice the pixels of its largest. */
const STEP = 1.6;

function share(uses: Use[]): void {
  const ladder: number[] = [];
  for (const width of uses.flatMap(({ need }) => need.widths).sort((a, b) => b - a))
    if (width * STEP <= (ladder[0] ?? Infinity)) ladder.unshift(width);
  const roundUp = (width: number): number => ladder.find((step) => step >= width) as number;
  const certain = uses
    .filter(({ isCertain }) => isCertain)
    .map(({ need }) => ({ formats: need.formats, width: roundUp(need.widths.at(-1) ?? 0) }));
  // A file in the one format that needs no wrapper can serve every use, and so comes first.
  certain.sort((a, b) => b.width - a.width || a.formats.length - b.formats.length);
  for (const { need } of uses) {
    const loaded = certain.find(({ formats }) => formats.length <= need.formats.length);
    need.widths = [...new Set(need.widths.map((width) => Math.max(roundUp(width), loaded?.width ?? 0)))];
    if (loaded && need.widths.length === 1 && need.widths[0] === loaded.width) need.formats = loaded.formats;
  }
}

/** A page that shows one picture at many sizes used to load one file, and must not now load one for each. */
export function shareFiles(uses: Use[]): void {
  const byPicture = new Map<string, Use[]>();
  for (const use of uses) {
    const { origin, original, hasOwnWidths, recipe } = use.need.asset;
    const key = `${origin?.path} ${original.path}`;
    if (!hasOwnWidths && !recipe.densities) byPicture.set(key, [...(byPicture.get(key) ?? []), use]);
  }
  for (const group of byPicture.values()) {
    const sizes = new Map(
      group.map(({ need }) => [need.widths.join(), (need.widths.at(-1) ?? 0) / need.asset.natural.width]),
    );
    const pixels = [...sizes.values()].reduce((sum, scale) => sum + scale ** 2, 0);
    if (sizes.size > MAX_SIZES && pixels > MAX_PIXELS) share(group);
  }
}
