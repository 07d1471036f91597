import type { Diagnostic } from '../../base/diagnostic.js';
import { isClipName, posterPathOf } from '../../base/video-formats.js';
import type { Clip } from '../../media/workers/clip.js';
import type { OutputFolder } from '../output/output-folder.js';
import { byPreference, stemKey } from '../plan/plan.js';
import { assessClip, type ClipContext } from './assess-clip.js';
import {
  type ClipStatus,
  findPublishedClips,
  keptVideo,
  type PublishedVideo,
  planClip,
  publishClip,
} from './clip-pass.js';

/** Collects the clips of one name group during a pass over it. */
export class GroupClips {
  readonly statuses: ClipStatus[] = [];
  readonly videos: PublishedVideo[] = [];
  readonly #group: string;
  readonly #previous: PublishedVideo[];
  readonly #outputFolder: OutputFolder;
  readonly #context: ClipContext;

  constructor(group: string, previous: PublishedVideo[], outputFolder: OutputFolder, context: ClipContext) {
    this.#group = group;
    this.#previous = previous;
    this.#outputFolder = outputFolder;
    this.#context = context;
  }

  /** The result is undefined if the clip has vanished. */
  add(clip: Clip): ClipStatus | undefined {
    const status = planClip(clip, this.#context);
    if (status) this.statuses.push(status);
    return status;
  }

  /** Keeps the manifest's entry for a source whose files stay as they are, if it has one. */
  keep(source: string): void {
    const last = this.#previous.find(({ entry }) => entry.source === source);
    const video = keptVideo(last, this.#outputFolder);
    if (video) this.videos.push(video);
  }

  plannedPaths(): string[] {
    return this.statuses.flatMap(({ planned }) => planned.flatMap(({ files }) => files.map(({ path }) => path)));
  }

  /** Writes the clips' files. `images` are the paths of the group's mirror files, among which the posters are. */
  publish(images: string[]): void {
    for (const status of this.statuses) {
      if (!status.ready) continue;
      const posterKey = stemKey(posterPathOf(status.clip.path));
      const [poster] = images.filter((image) => stemKey(image) === posterKey).sort(byPreference);
      status.video = publishClip(status, poster, this.#group, this.#outputFolder);
      if (status.video) this.videos.push(status.video);
      // A cached file may just have turned out to be missing or damaged, which calls for another step.
      status.step = assessClip(status.clip, this.#context)?.step;
    }
  }

  /** Warns of the copies of sources that hold a location. `losers` are the group's superseded sources. */
  findOriginals(losers: string[]): Diagnostic[] {
    // The copy of a clip that is still being encoded may yet be replaced.
    const settled = this.statuses.filter(({ step }) => !step).map(({ clip }) => clip.path);
    const own = this.videos.flatMap(({ entry }) => entry.variants.map(({ path }) => path));
    const paths = [...settled, ...losers.filter(isClipName)].filter((path) => !own.includes(path));
    return findPublishedClips(paths, this.#outputFolder);
  }
}
