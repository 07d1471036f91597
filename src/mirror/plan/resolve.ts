// Says which published file, and so which source, a name in the output folder means. A page may name the file itself,
// a HEIC, RAW, TIFF or clip that is published under another name, or the `.jpg` that such an image stands for.
import { formatOfName, isWebFormat, webNameOf } from '../../base/formats.js';
import { filesOfVideo, type Manifest } from '../../base/manifest.js';
import { isClipName, posterPathOf } from '../../base/video-formats.js';
import { byPreference, stemKey } from './plan.js';

/** A source and its files. Their paths are relative to the source folder and to the output folder. */
interface Published {
  source: string;
  mirror: string;
  files: { path: string }[];
}

export interface Resolved<P extends Published> {
  published: P;
  file: P['files'][number];
  /** Whether the name stands for the mirror file, and is not its path. */
  isAlias: boolean;
}

/** Of the sources that have the same key, one is published for all that need converting. */
const rivalryKey = (source: string): string =>
  isClipName(source) ? `clip ${stemKey(posterPathOf(source))}` : `image ${stemKey(source)}`;

/**
 * Maps each name, in composed form, to the file that it means. `sources` lists the files in the source folder, the ones
 * that lose to another included.
 */
export function resolveNames<P extends Published>(all: P[], sources: string[]): Map<string, Resolved<P>> {
  const preferredLast = all.toSorted((a, b) => byPreference(b.source, a.source));
  const winners = new Map(preferredLast.map((published) => [rivalryKey(published.source), published]));
  const names = new Map<string, Resolved<P>>();
  for (const source of new Set([...sources, ...all.map(({ source }) => source)])) {
    const isConverted = isClipName(source) || !isWebFormat(formatOfName(source) ?? 'jpeg');
    const published = isConverted ? winners.get(rivalryKey(source)) : undefined;
    const file = published?.files.find(({ path }) => path === published.mirror);
    if (!published || !file) continue;
    for (const alias of [source, webNameOf(source)]) names.set(alias.normalize(), { published, file, isAlias: true });
  }
  // A file that really has a name wins it from an alias.
  for (const published of all)
    for (const file of published.files) names.set(file.path.normalize(), { published, file, isAlias: false });
  return names;
}

/** Maps each name that a page may use for a file of a manifest to that file's real path. */
export function publishedPathsOf(
  { images, videos = {} }: Omit<Manifest, 'version'>,
  sources: string[],
): Map<string, string> {
  const all = [
    ...Object.entries(images).map(([mirror, { source, variants }]) => ({ source, mirror, files: variants })),
    ...Object.entries(videos).map(([mirror, video]) => ({ source: video.source, mirror, files: filesOfVideo(video) })),
  ];
  return new Map([...resolveNames(all, sources)].map(([name, { file }]) => [name, file.path]));
}
