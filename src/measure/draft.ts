import { applyEdits, type Edit, insertAt } from '../files/text-edits.js';
import type { Document } from '../html/dom.js';
import { type Size, scaleTo } from '../image/size.js';
import type { PageMeasurements } from '../layout/measurements.js';
import type { Candidate } from '../markup/candidates.js';
import type { RewriteContext, Supplier } from '../rewrite/context.js';
import type { ImageChange } from '../rewrite/img/plan.js';
import { PagePlanner, renderPlan } from '../rewrite/page-planner.js';
import { Stylesheets } from '../rewrite/stylesheets.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import { blankImage } from './blank.js';
import { OFFSET_ATTRIBUTE } from './protocol.js';
import type { Content } from './served-files.js';

const PRETENDED = new RegExp(`^${ADOPTED_FOLDER}/pretended/(\\d+)x(\\d+)\\.`);

const pathOf = ({ width, height }: Size, format: string): string =>
  `${ADOPTED_FOLDER}/pretended/${width}x${height}.${format}`;

/** Every variant exists and saves bytes, the newer formats most, so a rehearsal has all the markup that the page can get. */
const FAKE_VARIANTS: Supplier = {
  order: () => false,
  placeholderFor: () => undefined,
  variantsFor: ({ asset, formats, widths }): Candidate[] =>
    formats.flatMap((format, rank) =>
      widths.map((width) => ({
        path: pathOf(scaleTo(asset.natural, width), format),
        format,
        width,
        bytes: width / 1e6 / (rank + 1),
      })),
    ),
};

/** Reads through the rewrite's own stylesheets, so that none is parsed twice, and keeps those that it would write. */
class Drafts extends Stylesheets {
  readonly generated = new Map<string, Buffer>();

  override generate(path: string, bytes: Buffer): boolean {
    this.generated.set(path, bytes);
    return true;
  }
}

export interface Draft {
  /** The page with its images rewritten, and every element tagged with its offset. */
  text: string;
  images: ImageChange[];
  /** Whether a browser could tell anything about it that matters. */
  isWorthMeasuring: boolean;
  /** The URLs of the CSS that the page's files do not hold. */
  gaps: string[];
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

/** Rewrites pages in memory, before any variant is made. It orders nothing, reports nothing and writes nothing. */
export class DraftRewriter {
  readonly #drafts: Drafts;
  readonly #planner: PagePlanner;

  constructor(real: RewriteContext, stylesheets: Stylesheets) {
    const site: RewriteContext = {
      ...real,
      settings: { ...real.settings, assetPrefix: undefined },
      adoption: FAKE_VARIANTS,
      preloaded: new Set(),
      report: () => {},
    };
    this.#drafts = new Drafts(site, stylesheets.loader);
    this.#planner = new PagePlanner(site, this.#drafts);
  }

  async draft(sitePath: string, text: string, tags: Edit[], measurements: PageMeasurements): Promise<Draft> {
    const plan = await this.#planner.plan(sitePath, text, measurements);
    const edits = renderPlan({ ...plan, changes: plan.images });
    return {
      // A byte-order mark has become a space, which XML does not allow before its declaration.
      text: applyEdits(text, [...tags, ...edits]).trimStart(),
      images: plan.images,
      isWorthMeasuring: plan.hasPictures,
      gaps: plan.gaps,
    };
  }

  /** A file that only drafts name. */
  contentOf(sitePath: string): Content | undefined {
    const [, width, height] = PRETENDED.exec(sitePath) ?? [];
    if (width) return { type: 'image/gif', body: blankImage({ width: Number(width), height: Number(height) }) };
    const stylesheet = this.#drafts.generated.get(sitePath);
    return stylesheet && { type: 'text/css', body: stylesheet };
  }
}
