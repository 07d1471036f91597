// How things in the cache are named.
//
// An encoded file is named by its source's key and its variant's id, which together hold only what shapes its bytes.
// An entry records what one recipe found in a source, and lists the files that it uses. Entries of one source share
// files, so a changed option costs a new entry and a decode, but encodes only the files whose bytes it changes.

import { digest, HEX_DIGITS } from '../../base/files/digest.js';
import { optionsAffecting } from '../../config/image-options.js';
import type { VideoRecipe } from '../../config/video-options.js';
import { type EncodeRequest, widthCap } from '../image/targets.js';
import { ENTRY_REVISION, PIPELINE_AND_DECODER_VERSIONS, PIPELINE_VERSIONS, VIDEO_REVISION } from './versions.js';

/** Returns the key of an entry, which starts with its source's key. */
export function cacheKey(sourceHash: string, request: EncodeRequest): string {
  const sourceKey = digest(`${sourceHash} ${request.extensionFormat} ${PIPELINE_VERSIONS}`);
  const options = optionsAffecting(request.recipe, ['look', 'encoding', 'quality', 'info']);
  return (
    sourceKey +
    digest(JSON.stringify([widthCap(request), options, PIPELINE_AND_DECODER_VERSIONS, ENTRY_REVISION])).slice(0, 12)
  );
}

/** Does the same for a clip. ffmpeg's version is left out, so that a full cache needs no ffmpeg. */
export function videoCacheKey(clipHash: string, { width, formats, poster, audio, lighter }: VideoRecipe): string {
  const options = lighter ? [width, lighter] : [width, formats, poster, audio];
  return digest(`${clipHash} video ${VIDEO_REVISION}`) + digest(options.join(' ')).slice(0, 12);
}

/** Returns the source's key, given an entry's key or the name of any file of that source. */
export function sourceKeyOf(key: string): string {
  return key.slice(0, HEX_DIGITS);
}

/** Names an encoded file in the cache. The `[hash]` in a published name is the hash of this. */
export function variantKey(key: string, variantId: string): string {
  return `${sourceKeyOf(key)}-${variantId}`;
}
