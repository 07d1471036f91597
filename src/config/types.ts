import type { Sharp } from 'sharp';
import type { ByteSize } from '../byte-size.js';

/** A named quality, which looks about the same in every format, or the encoder's own 1 to 100. */
export type QualityLevel = 'low' | 'mid' | 'high' | 'max' | number;

/** Keyed by width. A variant takes the first key that is at least its width, or else the last. */
export type QualityByWidth = Record<number, QualityLevel>;

type Quality = QualityLevel | QualityByWidth | Partial<Record<'avif' | 'webp' | 'jpeg', QualityLevel | QualityByWidth>>;

/** Further sharp steps for one variant, after resizing. They have to keep its size. */
export type Transform = (
  image: Sharp,
  variant: { width: number; height: number; format: string },
) => Sharp | Promise<Sharp>;

type DitherMethod = 'bayer' | 'floyd-steinberg' | 'atkinson';

export type Dither =
  | DitherMethod
  | {
      /** @default 'floyd-steinberg' */
      method?: DitherMethod;
      /** A threshold map of your own: rows of ranks from 0, tiled over the picture. */
      map?: number[][];
      /** A diffusion kernel of your own: rows of shares of the error. The pixel is the middle of the first row. */
      kernel?: number[][];
      /** Values for each channel. @default 2 */
      levels?: number;
      /** Dither red, green and blue, and not grey. @default false */
      color?: boolean;
    };

/** Pixels of the upright source, or a percentage of it. */
type CropLength = number | `${number}%`;

type Side = 'top' | 'right' | 'bottom' | 'left';

/** Means the same at the top level, in a preset, in a rule and in a sidecar. `false` undoes an earlier level's value. */
export interface ImageOptions {
  /**
   * The widths of the variants, in pixels. The largest also caps the mirror. Only `upscale` enlarges.
   * @default [400, 600, 800, 1200, 1600, 2400]
   */
  widths?: number[];
  /**
   * `'full'` keeps the source's dimensions in the mirror, for sprites and image maps.
   * @default 'capped'
   */
  mirror?: 'capped' | 'full';
  /**
   * The formats of the variants. `'original'` is the mirror's own format.
   * @default ['avif', 'webp']
   */
  formats?: ('avif' | 'webp' | 'jpeg' | 'png' | 'original')[];
  /**
   * One level, one per format (`{ avif: 50, webp: 'high' }`) or one per width (`{ 800: 'high', 2400: 'low' }`).
   * @default 'mid'
   */
  quality?: Quality;
  /**
   * `'copyright'` keeps the author and the rights notice, and nothing else.
   * @default 'strip'
   */
  metadata?: 'strip' | 'copyright';
  /**
   * Where a RAW file's picture comes from. `'auto'` takes the camera's embedded preview when it is large enough.
   * @default 'auto'
   */
  raw?: 'auto' | 'preview' | 'develop';
  /**
   * `true` encodes exact pixels and `false` encodes as a photo. `'auto'` tells screenshots and artwork from photos.
   * @default 'auto'
   */
  lossless?: boolean | 'auto';
  /**
   * Trades encoding time for bytes.
   * @default 'balanced'
   */
  effort?: 'fast' | 'balanced' | 'max';
  /** The shape of every variant, the mirror included: `'16:9'`, or width over height. */
  aspectRatio?: `${number}:${number}` | number | false;
  /**
   * How to reach `aspectRatio`: cut, pad, or only scale until it fits within that shape at the largest width.
   * @default 'cover'
   */
  fit?: 'cover' | 'contain' | 'inside';
  /**
   * What a cut keeps, or where padding leaves the picture. A focal point runs from 0 to 1 on each axis.
   * @default 'center'
   */
  position?:
    | 'center'
    | Side
    | `${'top' | 'bottom'} ${'left' | 'right'}`
    | 'attention'
    | 'entropy'
    | { x: number; y: number };
  /** A rectangle to cut out first. */
  crop?: { left: CropLength; top: CropLength; width: CropLength; height: CropLength } | false;
  /**
   * The colour of padding, and of transparency in a JPEG.
   * @default transparent around a transparent picture, else white
   */
  background?: string;
  /**
   * `'nearest'` keeps the hard edges of pixel art.
   * @default 'lanczos3'
   */
  kernel?: 'nearest' | 'linear' | 'cubic' | 'mitchell' | 'lanczos2' | 'lanczos3';
  /** For an image of fixed size: each width is made at these densities, and the first width is its size on the page. */
  densities?: number[] | false;
  /**
   * Enlarge a source that is narrower than the largest width.
   * @default false
   */
  upscale?: boolean;
  /** The `sizes` attribute, in place of the one worked out from the CSS. */
  sizes?: string | false;
  /** Has imgpipe size the image: at most its container's width, at its own width, or at its container's. Your CSS still wins. */
  layout?: 'constrained' | 'fixed' | 'full-width' | false;
  /**
   * What shows until the image has loaded.
   * @default false
   */
  placeholder?: 'blur' | 'color' | false;
  /** Art direction: other options under media queries. The first that matches is used. */
  sources?: (Omit<ImageOptions, 'sources'> & { media: string; preset?: string })[];
  /** Facts to copy into the manifest. A location is never among them. */
  exif?: ('date' | 'camera' | 'lens' | 'exposure')[];
  /** Names the variants, as in `'[name]-[width].[hash].[ext]'`. `[height]` works too. The mirror keeps its name. */
  filename?: string | false;
  /** Your own sharp steps, such as a watermark. */
  transform?: Transform | false;
  /** Dithers each width, and encodes it losslessly. */
  dither?: Dither | false;
}

/** What an `images.json` says of one file. */
export interface SidecarEntry extends Omit<ImageOptions, 'transform'> {
  preset?: string;
  /** Also fills an `<img>` that has none. */
  alt?: string;
  caption?: string;
  data?: Record<string, unknown>;
}

/** What `data-imgpipe-*` attributes can say. */
export type TagOptions = Pick<SidecarEntry, 'preset' | 'widths' | 'quality' | 'placeholder'>;

interface Rule extends ImageOptions {
  /** Globs under `source`, or under `site` for adopted images. Letter case is ignored. */
  match: string | string[];
  /** A key of `presets`. The rule's own options beat the preset's. */
  preset?: string;
}

export interface MeasureOptions {
  /** Hosts that pages may load from while they are measured, such as `'cdn.jsdelivr.net'` or `'*.example.com'`. */
  allow?: string[];
  /**
   * The seconds that one visit to a page may take.
   * @default 20
   */
  timeout?: number;
}

/** How `rewrite` changes pages. */
export interface HtmlOptions {
  /**
   * When to wrap an image in `<picture>` to offer further formats. `'auto'` wraps only where no style can change.
   * @default 'auto'
   */
  picture?: 'auto' | 'always' | 'never';
  /**
   * Add `loading="lazy"` to images that are likely below the fold.
   * @default true
   */
  lazy?: boolean;
  /**
   * Add `image-set()` after CSS background declarations.
   * @default true
   */
  backgrounds?: boolean;
  /**
   * Where the few rules that hold the layout go. `'auto'` is inline unless a Content-Security-Policy forbids it.
   * @default 'auto'
   */
  styles?: 'auto' | 'inline' | 'file';
  /** For each stylesheet on another host: its URL, and a local copy or `false` if it sizes no image. */
  stylesheets?: Record<string, string | false>;
  /**
   * Add `srcset` inside markup that a framework hydrates. Safe only if the framework never changes `src`.
   * @default false
   */
  hydrated?: boolean;
  /**
   * Add `<link rel="preload">` for the priority image.
   * @default only on measured pages, where no attribute can do the job
   */
  preload?: boolean;
  /**
   * Take `sizes`, the fold and the largest paint from a real browser. Needs playwright-core, and Chrome, Edge or Chromium.
   * @default false
   */
  measure?: boolean | MeasureOptions;
  /** CSS selectors of images, or of their ancestors, to leave alone. */
  exclude?: string[];
  /**
   * Globs under `site` of the pages to rewrite. Start one with `!` to leave pages out.
   * @default every .html, .htm and .xhtml file
   */
  pages?: string[];
}

export interface Limits {
  /**
   * The most pixels in a source, all frames together.
   * @default 300_000_000
   */
  pixels?: number;
  /**
   * The largest source file.
   * @default '500 MB'
   */
  fileSize?: ByteSize;
  /**
   * Above this size, the cache drops the least recently used entries that the project no longer needs.
   * @default '2 GB'
   */
  cacheSize?: ByteSize;
}

/** What `check` allows, counted as a phone downloads it. */
export interface Budgets {
  /** The most for one image. */
  image?: ByteSize;
  /** The most for all the images of one page. */
  page?: ByteSize;
}

/** The contents of `imgpipe.config.ts`. Paths are relative to that file. */
export interface Config extends ImageOptions {
  /**
   * The folder of original images. It is never written to.
   * @default 'src/img'
   */
  source?: string;
  /**
   * The folder that mirrors `source`.
   * @default '<site>/img'
   */
  output?: string;
  /**
   * The mirror's URL under `base`.
   * @default `output` relative to `site`, or else 'img/'
   */
  outputUrl?: string;
  /**
   * The web root that `rewrite` works on.
   * @default 'dist'
   */
  site?: string;
  /**
   * Where the site is served: `'/docs/'` or `'https://example.com/docs/'`.
   * @default '/'
   */
  base?: string;
  /**
   * Keep this folder between CI runs to skip encoding.
   * @default 'node_modules/.cache/imgpipe'
   */
  cacheDir?: string;
  /** Globs under `source` of files and folders that are not published. */
  ignore?: string[];
  /** A host that serves the site's variants, such as `'https://cdn.example.com/'`. It takes the place of `base`. */
  assetPrefix?: string;
  /** A preset for every image. */
  preset?: string;
  /** Named sets of image options. `hero`, `thumbnail`, `avatar`, `product` and `og` are built in, and can be changed here. */
  presets?: Record<string, ImageOptions>;
  /** Options for some images. Later rules beat earlier ones. */
  rules?: Rule[];
  html?: HtmlOptions;
  limits?: Limits;
  budgets?: Budgets;
}

/** Gives a config object its type, for completion and checks in an editor. */
export function defineConfig(config: Config): Config {
  return config;
}
