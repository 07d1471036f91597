import type { Edit } from '../files/text-edits.js';
import { isXmlPage } from '../html/document.js';
import { attribute, parseDocument } from '../html/dom.js';
import type { ImageMeasurements, PageMeasurements } from '../layout/measurements.js';
import type { ImageChange } from '../rewrite/img/plan.js';
import type { MeasurementCache, Outcome } from './cache.js';
import { type Draft, type DraftRewriter, tagElements } from './draft.js';
import { fitSizes } from './fit-sizes.js';
import type { Difference, RawMeasurements } from './protocol.js';
import { type Contents, typeOf } from './served-files.js';
import type { Tab } from './tab.js';
import { judgeTraffic, Unmeasurable } from './traffic.js';

export interface MeasureContext {
  tab: Tab;
  rehearsal: DraftRewriter;
  contents: Contents;
  records: MeasurementCache;
}

const MAX_TRIALS = 12;

/** Those whose own box changed, or else the nearest to the first box that did. A guess is given up before a proof. */
function blame({ resized, near }: Difference, images: ImageChange[]): ImageChange[] {
  const suspects = images.filter(({ safer }) => safer);
  const found =
    [resized, ...near]
      .map((offsets) => suspects.filter(({ at }) => offsets.includes(at)))
      .find(({ length }) => length > 0) ?? [];
  const guessed = found.filter(({ isGuess }) => isGuess);
  return guessed.length > 0 ? guessed : found;
}

/** Measures one page, and tries its rewrite in the browser until no box differs from the original's. */
export class PageMeasurer {
  readonly #equipment: MeasureContext;
  readonly #path: string;
  readonly #text: string;
  readonly #tags: Edit[];
  readonly #styles: string[];
  readonly #requested = new Set<string>();

  constructor(equipment: MeasureContext, sitePath: string, text: string) {
    const document = parseDocument(text, isXmlPage(sitePath));
    [this.#equipment, this.#path, this.#text, this.#tags] = [equipment, sitePath, text, tagElements(text, document)];
    this.#styles = [...new Set(document.elements.flatMap((element) => attribute(element, 'style') ?? []))];
  }

  async run(): Promise<Outcome> {
    const { records } = this.#equipment;
    const original = await this.#draft({
      images: {},
      lcpRanges: [],
      coverBackgrounds: [],
      fetched: [],
      isOriginal: true,
    });
    if (!original.isWorthMeasuring) return {};
    let outcome = await records.recall(this.#path, original.text);
    if (outcome) return outcome;
    try {
      outcome = await this.#measure(original);
    } catch (error) {
      if (!(error instanceof Unmeasurable)) throw error;
      outcome = { failure: error.message };
      if (!error.isLasting) return outcome;
    }
    await records.keep(this.#path, original.text, this.#requested, outcome);
    return outcome;
  }

  #draft(measurements: PageMeasurements): Promise<Draft> {
    return this.#equipment.rehearsal.draft(this.#path, this.#text, this.#tags, measurements);
  }

  #visit<T>(name: Parameters<Tab['visit']>[0], { text }: Draft, ...more: unknown[]): Promise<T> {
    const { tab, rehearsal, contents } = this.#equipment;
    tab.serve = async (sitePath) => {
      if (sitePath === this.#path) return { type: `${typeOf(sitePath)}; charset=utf-8`, body: text };
      const drafted = rehearsal.contentOf(sitePath);
      if (!drafted) this.#requested.add(sitePath);
      return drafted ?? contents.of(sitePath);
    };
    return tab.visit(name, this.#path, ...more);
  }

  async #measure(original: Draft): Promise<Outcome> {
    const { tab, records } = this.#equipment;
    const survey = await this.#visit<RawMeasurements>('survey', original, this.#styles);
    const missed = judgeTraffic(tab.traffic, original.gaps);
    const measurements: PageMeasurements = {
      images: {},
      lcpRanges: survey.lcpRanges,
      coverBackgrounds: survey.coverBackgrounds,
      fetched: [],
    };
    for (const [url, body] of tab.traffic.stylesheets) {
      const bytes = await body;
      if (bytes && records.keepStylesheet(url, bytes)) measurements.fetched.push(url);
    }
    // Images in a row are drawn alike, and fitting is the slow part.
    const fitted = new Map<string, ImageMeasurements['sizes']>();
    for (const { at } of original.images) {
      const image = survey.images[at];
      if (!image) continue;
      const key = JSON.stringify([image.widths, image.stretch]);
      if (!fitted.has(key)) fitted.set(key, fitSizes(survey, image));
      measurements.images[at] = {
        sizes: fitted.get(key),
        isAboveFold: image.isAboveFold,
        startsAboveFold: image.startsAboveFold,
      };
    }
    if (original.images.length > 0) await this.#verify(original, measurements);
    return { measurements, missed };
  }

  async #verify(original: Draft, measurements: PageMeasurements): Promise<void> {
    let isSteadied = false;
    for (let trial = 1; ; trial++) {
      const draft = await this.#draft(measurements);
      const difference = await this.#visit<Difference>('compare', draft);
      const blamed = blame(difference, draft.images);
      if (blamed.length === 0) return;
      // Before a proof is doubted, it has to be clear that the page does not move by itself.
      if (!isSteadied && !blamed.some(({ isGuess }) => isGuess)) {
        isSteadied = await this.#visit<true>('revisit', original);
        continue;
      }
      const isLast = trial >= MAX_TRIALS;
      for (const { at, safer } of isLast ? draft.images : blamed)
        measurements.images[at] = { ...measurements.images[at], fallbackLevel: isLast ? 'untouched' : safer };
      if (isLast) return;
    }
  }
}
