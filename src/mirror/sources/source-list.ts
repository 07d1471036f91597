import type { Source } from '../../workers/source.js';

/** What the reconciler is to publish: the contents of `source`, or the images that pages adopt. */
export interface SourceList {
  nameGroups(): Iterable<string>;
  /** The winners of a family, and a map from each loser's path to its winner's. */
  sourcesOf(group: string): { winners: Source[]; losers: Map<string, string> };
  /** Where a source is, or was. */
  fileOf(path: string): string;
  /** Whether it cannot be told if `path` exists. Its outputs are then left as they are. */
  isUnknown(path: string): boolean;
  /** Whether an output that no source needs has to stay all the same. */
  isStillNamed?(path: string): boolean;
  /** Tells the listing that a listed file has vanished. */
  drop(path: string): void;
}
