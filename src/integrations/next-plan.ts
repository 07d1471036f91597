// Decides which file of the output folder each step file is a copy of.
import { formatOfName, isRasterFormat } from '../base/formats.js';
import type { Manifest, ManifestImage, Variant } from '../base/manifest.js';
import { chooseBareOffer } from '../markup/candidates.js';
import { formatsOf, manifestVariants, widthsOf } from '../markup/manifest-variants.js';
import { imagePathOfStep, stepPath } from '../markup/steps.js';
import { publishedPathsOf } from '../mirror/plan/resolve.js';
import type { LoaderSettings } from './next-settings.js';

/** A file in the output folder. */
export type OutputFile = Pick<Variant, 'path' | 'hash'>;

const hasSteps = (name: string): boolean => isRasterFormat(formatOfName(name));

/** Returns the images that imgpipe did not make among `names`, which are the files in the output folder. */
export function findStrangers({ images }: Manifest, names: string[]): string[] {
  const made = new Set(Object.values(images).flatMap(({ variants }) => variants.map(({ path }) => path.normalize())));
  return names.filter((name) => hasSteps(name) && !imagePathOfStep(name) && !made.has(name.normalize()));
}

/** Returns the narrowest file in the image's most compatible format that is wide enough, or else the widest. */
function fileFor(image: ManifestImage, width: number): OutputFile | undefined {
  const provider = manifestVariants(image, (path) => path);
  const { fallback } = chooseBareOffer(provider, { formats: formatsOf(image).slice(0, 1), widths: widthsOf(image) });
  const chosen = fallback.find((file) => file.width >= width) ?? fallback.at(-1) ?? provider.fullSize();
  return image.variants.find(({ path }) => path === chosen?.url);
}

/**
 * Maps the site path of each step file to the file that it is a copy of. `sources` lists the files in the source folder.
 * The loader cannot tell `strangers` from mirror files, so they get step files too.
 */
export function planSteps(
  manifest: Manifest,
  { sources, strangers }: { sources: string[]; strangers: OutputFile[] },
  { outputPath, widths, extension }: LoaderSettings,
): Map<string, OutputFile> {
  const steps = new Map<string, OutputFile>();
  const add = (name: string, choose: (width: number) => OutputFile | undefined): void => {
    if (!hasSteps(name)) return;
    for (const width of widths) {
      const file = choose(width);
      if (file) steps.set(stepPath(`${outputPath}/${name}`, width, extension), file);
    }
  };
  for (const [name, path] of publishedPathsOf(manifest, sources)) {
    const image = manifest.images[path];
    if (image) add(name, (width) => fileFor(image, width));
  }
  // A file that really has a name wins it from an alias, and so comes later.
  for (const stranger of strangers) add(stranger.path, () => stranger);
  return steps;
}
