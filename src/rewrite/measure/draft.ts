// Rewrites a page in memory before any variant is made, so that a browser can try the result.
import { contentTypeOf } from '../../base/files/content-type.js';
import { applyEdits, type Edit, insertAt } from '../../base/files/text-edits.js';
import { scaleTo } from '../../media/image/size.js';
import type { Document } from '../../page/html/dom.js';
import type { FallbackLevel, PageMeasurements } from '../../page/layout/measurements.js';
import { ADOPTED_FOLDER } from '../../page/site/web-root.js';
import type { ImageFile } from '../assets/asset.js';
import { SiteVariants, type VariantFiles } from '../assets/site-variants.js';
import type { ImagePlan } from '../img/plan.js';
import { PageReader } from '../page-reader.js';
import { planPage } from '../plan-page.js';
import { renderPage } from '../render-page.js';
import type { RewriteContext } from '../site-rewriter.js';
import { emptyGif } from './blank.js';
import { OFFSET_ATTRIBUTE } from './protocol.js';
import type { ServedContent } from './served-files.js';

const FAKE_FOLDER = `${ADOPTED_FOLDER}/pretended`;
const FAKE_PATH = new RegExp(`^${FAKE_FOLDER}/(\\d+)x(\\d+)\\.`);

/** Every variant exists, and has no known size that could rule it out. So a draft has all the markup that the page can get. */
const FAKE_VARIANTS: VariantFiles = {
  placeholderOf: ({ placeholder }) => placeholder,
  filesFor: ({ asset, formats, widths }): ImageFile[] =>
    formats.flatMap((format) =>
      widths.map((width) => {
        const { height } = scaleTo(asset.natural, width);
        return { path: `${FAKE_FOLDER}/${width}x${height}.${format}`, format, width };
      }),
    ),
};

export interface DraftImage {
  /** The offset of its tag in the page's text. */
  offset: number;
  /** The level to try next if its markup shifts the layout. */
  saferLevel: FallbackLevel | undefined;
  /** The page's CSS alone does not prove its markup safe. */
  isGuess: boolean;
}

export interface Draft {
  /** The page with its images rewritten, and every element tagged with its offset. */
  text: string;
  images: DraftImage[];
  /** A browser could tell something about the page that matters. */
  isWorthMeasuring: boolean;
  /** The URLs of the CSS that the site's files do not hold. */
  unknownCssUrls: string[];
}

function toDraftImage({ tag, saferLevel, fallbackLevel }: ImagePlan): DraftImage {
  return { offset: tag.start, saferLevel, isGuess: fallbackLevel === 'contain' || fallbackLevel === 'rigid' };
}

export function tagElements(text: string, { elements }: Document): Edit[] {
  const name = /[^\s/>]+/y;
  return elements.flatMap(({ sourceCodeLocation }) => {
    const start = sourceCodeLocation?.startTag?.startOffset;
    if (start === undefined) return [];
    name.lastIndex = start;
    return [insertAt(start + (name.exec(text)?.[0].length ?? 0), ` ${OFFSET_ATTRIBUTE}="${start}"`)];
  });
}

export class DraftRewriter {
  readonly #reader: PageReader;
  /** The browser is served from one host, so drafts ignore `assetPrefix`. */
  readonly #variants = new SiteVariants(FAKE_VARIANTS, undefined);
  readonly #generated = new Map<string, Buffer>();

  constructor(site: RewriteContext) {
    this.#reader = new PageReader(site, site.stylesheetLoader);
  }

  /** Only images can move a box, so a draft has no other edits. */
  async draft(sitePath: string, text: string, tags: Edit[], measurements: PageMeasurements): Promise<Draft> {
    const plan = await planPage(this.#reader.read(sitePath, text, measurements));
    const { edits, files } = renderPage(
      { ...plan, inlineCss: [], smallBackgrounds: [], links: [], videos: [] },
      this.#variants,
    );
    for (const { path, bytes } of files) this.#generated.set(path, bytes);
    return {
      // A byte-order mark has become a space, which XML does not allow before its declaration.
      text: applyEdits(text, [...tags, ...edits]).trimStart(),
      images: plan.images.map(toDraftImage),
      isWorthMeasuring: plan.hasPictures,
      unknownCssUrls: plan.unknownCssUrls,
    };
  }

  /** Returns a file that only drafts name. */
  contentOf(sitePath: string): ServedContent | undefined {
    const [, width, height] = FAKE_PATH.exec(sitePath) ?? [];
    if (width) return { type: 'image/gif', body: emptyGif({ width: Number(width), height: Number(height) }) };
    const body = this.#generated.get(sitePath);
    return body && { type: contentTypeOf(sitePath), body };
  }
}
