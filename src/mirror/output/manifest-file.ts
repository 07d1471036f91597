import { readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../../config/read.js';
import { ImgpipeError } from '../../diagnostic.js';
import { MANIFEST_NAME, MANIFEST_VERSION, type Manifest, type ManifestImage } from '../../manifest.js';
import { byCodePoint } from '../../paths.js';
import { isSafePath } from '../plan/names.js';

export interface StoredManifest {
  text: string | undefined;
  images: Map<string, ManifestImage>;
  /** Whether the file is someone else's: a valid JSON object with other keys. Any other bad file is a damaged manifest. */
  isForeign: boolean;
}

function isImage(value: Partial<ManifestImage> | null): value is ManifestImage {
  const variants = value?.variants;
  return isSafePath(value?.source) && Array.isArray(variants) && variants.every((variant) => isSafePath(variant?.path));
}

/** Reads the valid entries of a folder's manifest. It throws if a later release wrote it. `earlier` saves parsing the same text again. */
export function readManifest(folder: string, earlier?: StoredManifest): StoredManifest {
  const file = path.join(folder, MANIFEST_NAME);
  let text: string | undefined;
  let stored: Record<string, unknown> = {};
  try {
    text = decodeText(readFileSync(file));
    if (text === earlier?.text) return earlier;
    stored = { ...JSON.parse(text) };
  } catch {
    // A missing or damaged manifest counts as an empty one.
  }
  if (typeof stored.version === 'number' && stored.version > MANIFEST_VERSION) {
    const message = `has format version ${stored.version}, and this imgpipe reads up to ${MANIFEST_VERSION}. Upgrade imgpipe, or delete the folder to start afresh.`;
    throw new ImgpipeError('manifest-newer', message, file);
  }
  const images = Object.entries(stored.images ?? {}).filter(([mirror, image]) => isSafePath(mirror) && isImage(image));
  const isForeign =
    Boolean(text?.trimStart().startsWith('{')) &&
    Object.keys(stored).length > 0 &&
    !('version' in stored || 'images' in stored);
  return { text, images: new Map(images), isForeign };
}

/** Throws if a later release wrote the folder's manifest. A command calls this before it changes anything. */
export function assertManifestSupported(folder: string): void {
  readManifest(folder);
}

export function toManifest(images: Iterable<[string, ManifestImage]>): Manifest {
  return { version: MANIFEST_VERSION, images: Object.fromEntries([...images].sort(([a], [b]) => byCodePoint(a, b))) };
}

/** Writes one image on each line, which keeps the file small and its diffs readable. */
export function formatManifest({ version, images }: Manifest): string {
  const lines = Object.entries(images).map(([mirror, image]) => `\n${JSON.stringify(mirror)}:${JSON.stringify(image)}`);
  return `{"version":${version},"images":{${lines.join(',')}\n}}\n`;
}
