import type { Manifest } from '../base/manifest.js';
import { findVideo, type UrlOptions, urlWriter } from './lookup.js';
import { type AttributeValues, formatAttributes } from './tag.js';
import { offeredVariants, posterFileOf } from './video-choices.js';

export interface GetVideoOptions extends UrlOptions {
  /** The size to show it at. The side that is not given follows from the clip's shape. */
  width?: number;
  height?: number;
  /** Plays the clip at once, muted and inline, which is the only way that browsers allow. */
  autoplay?: boolean;
  loop?: boolean;
  /** Default: `true`, unless it has `autoplay`. */
  controls?: boolean;
}

export interface VideoMarkup {
  /** The attributes have their names in HTML. Those that do not apply are absent. */
  attributes: {
    width: number;
    height: number;
    poster?: string;
    preload?: 'none' | 'metadata';
    'aria-label'?: string;
  } & Partial<Record<'controls' | 'autoplay' | 'muted' | 'playsinline' | 'loop', true>>;
  /** The `<source>` elements, best first. The last is H.264. */
  sources: { src: string; type: string }[];
}

export interface RenderVideoOptions extends GetVideoOptions {
  /** Further attributes for the `<video>`, such as `class`. They beat imgpipe's own. */
  attributes?: AttributeValues;
}

/** Returns the attributes and sources for a mirrored clip. It throws an `ImgpipeError` if the manifest lacks it. */
export function getVideo(manifest: Manifest, path: string, options: GetVideoOptions = {}): VideoMarkup {
  const video = findVideo(manifest, path, options);
  const { autoplay = false, loop = false, controls = !autoplay } = options;
  const ratio = video.width / video.height;
  const width = options.width ?? (options.height ? Math.round(options.height * ratio) : video.width);
  const urlOf = urlWriter(manifest, options);
  const poster = video.poster === undefined ? undefined : manifest.images[video.poster];
  return {
    attributes: {
      width,
      height: options.height ?? Math.round(width / ratio),
      ...(poster && { poster: urlOf(posterFileOf(poster, video).path) }),
      ...(autoplay ? { autoplay, muted: true, playsinline: true } : { preload: poster ? 'none' : 'metadata' }),
      ...(controls && { controls }),
      ...(loop && { loop }),
      ...(video.alt && { 'aria-label': video.alt }),
    },
    sources: offeredVariants(video).map(({ path: file, type }) => ({ src: urlOf(file), type })),
  };
}

/** Returns the same as HTML: a `<video>` with its sources. Every value is escaped. */
export function renderVideo(manifest: Manifest, path: string, options: RenderVideoOptions = {}): string {
  const { attributes, sources } = getVideo(manifest, path, options);
  const children = sources.map((source) => `<source${formatAttributes(source)}>`).join('');
  return `<video${formatAttributes({ ...attributes, ...options.attributes })}>${children}</video>`;
}
