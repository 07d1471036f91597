import type { SidecarEntry } from '../config/types.js';
import type { EncodeRequest } from '../image/targets.js';

/** A file to publish, under `path` in the output folder. */
export interface Source {
  path: string;
  file: string;
  order: EncodeRequest;
  /** What its sidecar adds to the manifest. */
  notes?: Pick<SidecarEntry, 'alt' | 'caption' | 'data'>;
  /** Its sidecar is broken, so its recipe is not known. */
  isInDoubt?: boolean;
}
