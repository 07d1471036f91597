import type { Manifest, ManifestImage, ManifestVideo, VideoVariant } from '../../base/manifest.js';
import { childOf } from '../../base/paths.js';
import { isClipName, posterPathOf } from '../../base/video-formats.js';
import type { Settings } from '../../config/settings.js';
import { stemKey } from '../../mirror/plan/plan.js';

/** A mirrored clip, as a page names it. Its paths are relative to the output folder. */
export interface NamedVideo {
  video: ManifestVideo;
  poster: ManifestImage | undefined;
  /** The file that the page's URL stands for. */
  variant: VideoVariant;
  /** The URL names a source, so it has to be pointed at `variant`. */
  isAlias: boolean;
}

/** Finds mirrored clips by any name that a page may use for them. */
export class VideoIndex {
  readonly #byPath = new Map<string, NamedVideo>();

  /** `sources` lists every file in `source`, the ones that lose to another included. */
  constructor({ images, videos = {} }: Manifest, sources: string[], { outputPath }: Settings) {
    const add = (path: string, named: NamedVideo): void =>
      void this.#byPath.set(childOf(outputPath, path).normalize(), named);
    const aliases = new Map<string, NamedVideo>();
    for (const video of Object.values(videos)) {
      const poster = video.poster === undefined ? undefined : images[video.poster];
      const alias = { video, poster, variant: video.variants[0] as VideoVariant, isAlias: true };
      aliases.set(stemKey(posterPathOf(video.source)), alias);
      add(video.source, alias);
    }
    for (const source of sources.filter(isClipName)) {
      const alias = aliases.get(stemKey(posterPathOf(source)));
      if (alias) add(source, alias);
    }
    for (const { video, poster } of aliases.values())
      for (const variant of video.variants) add(variant.path, { video, poster, variant, isAlias: false });
  }

  get isEmpty(): boolean {
    return this.#byPath.size === 0;
  }

  find(sitePath: string): NamedVideo | undefined {
    return this.#byPath.get(sitePath.normalize());
  }
}
