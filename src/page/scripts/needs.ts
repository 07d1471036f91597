// Ties what a page's scripts do to the images of that page. This is best effort: it misses what it cannot follow.
import type { Document, Element } from '../html/dom.js';
import type { BackgroundReading } from './background-reading.js';
import type { NeedKind } from './effects.js';
import { declaredHandover, effectsOfHandover, type HandoverEffect, isReadable } from './handovers.js';
import { ElementFinder } from './queries.js';
import type { Script } from './script.js';
import type { Handover, Summary } from './summary.js';

export interface PageScript {
  script: Script;
  /** Messages call it this, as in "js/app.js" or "the script on line 12". */
  name: string;
  /** This is the element, if the script is one of its `on*` attributes. */
  self?: Element;
}

/** For each script, this holds its effects together with the libraries that it was last seen with. */
const lastEffects = new WeakMap<Summary, { libraries: Summary[]; effects: HandoverEffect[] }>();

/** A name that a minifier or a bundler made up would mean nothing to the user. */
const describeCall = ({ name }: Handover): string =>
  name.length > 2 && name !== 'default' ? `calls ${name}(), which` : 'passes it to a function that';

/** Returns the scripts that others can call. */
function librariesAmong(scripts: PageScript[]): Summary[] {
  return [...new Set(scripts.map(({ script }) => script.summary))].filter(({ exports }) => exports.size > 0);
}

/** Returns a script's own effects and those of its calls. Most pages of a site can reuse the answer. */
function effectsOf(summary: Summary, libraries: Summary[]): HandoverEffect[] {
  const last = lastEffects.get(summary);
  if (last?.libraries.length === libraries.length && last.libraries.every((library, at) => library === libraries[at]))
    return last.effects;
  const callable = [...new Set([summary, ...libraries])];
  const ofCalls = summary.handovers.flatMap((handover) =>
    effectsOfHandover(handover, summary, callable).map((effect) => ({
      ...effect,
      action: `${describeCall(handover)} ${effect.action}`,
    })),
  );
  const effects = [...summary.effects, ...ofCalls].filter(({ targets }) => targets.length > 0);
  lastEffects.set(summary, { libraries, effects });
  return effects;
}

/** Each answer is a reason that names the script, and continues a sentence after "because". */
export class ScriptNeeds {
  readonly #document: Document;
  readonly #readScripts: () => PageScript[];
  #scripts: PageScript[] | undefined;
  #needs: Map<Element, Map<NeedKind, string>> | undefined;
  #handedOver: Map<Element, string> | undefined;

  /** The scripts are read when the first image is asked about, so a page with no image costs nothing. */
  constructor(document: Document, readScripts: () => PageScript[]) {
    this.#document = document;
    this.#readScripts = readScripts;
  }

  /** Says why a script has that need of the image, or returns undefined if none is seen to have it. */
  why(kind: NeedKind, image: Element): string | undefined {
    this.#needs ??= this.#findNeeds();
    return this.#needs.get(image)?.get(kind);
  }

  /** Says which script hands the image itself to code that cannot be read, such as a library on another host. */
  whoHandsOver(image: Element): string | undefined {
    this.#handedOver ??= this.#findHandedOver();
    return this.#handedOver.get(image);
  }

  backgroundReadings(): Set<BackgroundReading> {
    return new Set(this.#pageScripts().flatMap(({ script }) => script.backgroundReading ?? []));
  }

  /** Names a script that may move a background, or bring in CSS for one. */
  whoRestylesBackgrounds(): string | undefined {
    return this.#pageScripts().find(({ script }) => script.restyling.ofBackgrounds)?.name;
  }

  /** Tells whether a script is seen to add or remove this class. */
  changesClass(name: string): boolean {
    return this.#pageScripts().some(({ script }) => script.restyling.classes.has(name));
  }

  /** Tells whether a script has this class, id or custom property in one of its strings. */
  mentions(name: string): boolean {
    return this.#pageScripts().some(({ script }) => script.restyling.names.has(name.toLowerCase()));
  }

  #pageScripts(): PageScript[] {
    this.#scripts ??= this.#readScripts();
    return this.#scripts;
  }

  /** Parses the scripts that have not been parsed yet. */
  #summarise(): { libraries: Summary[]; finder: ElementFinder } {
    const scripts = this.#pageScripts();
    const globals = new Map(scripts.flatMap(({ script }) => [...script.summary.globals]));
    return { libraries: librariesAmong(scripts), finder: new ElementFinder(this.#document, globals) };
  }

  #findNeeds(): Map<Element, Map<NeedKind, string>> {
    const needs = new Map<Element, Map<NeedKind, string>>();
    const declared: { handover: Handover; element: Element }[] = [];
    for (const element of this.#document.elements)
      for (const attribute of element.attrs)
        for (const handover of declaredHandover(attribute)) declared.push({ handover, element });
    const scripts = this.#pageScripts();
    if (declared.length === 0 && !scripts.some(({ script }) => script.mayHaveEffect)) return needs;

    const { libraries, finder } = this.#summarise();
    const apply = ({ kind, action, targets, reachesInside }: HandoverEffect, who: string, self?: Element): void => {
      const found = targets.flatMap((query) => finder.find(query, self));
      for (const image of reachesInside ? finder.imagesIn(found) : found) {
        const reasons = needs.get(image) ?? new Map<NeedKind, string>();
        if (!reasons.has(kind)) needs.set(image, reasons.set(kind, `${who} ${action}`));
      }
    };
    // Inline scripts differ from page to page. Leaving them out lets all pages share the effects of a file.
    const files = librariesAmong(scripts.filter(({ script }) => script.path !== undefined));
    for (const { script, name, self } of scripts)
      for (const effect of effectsOf(script.summary, script.path ? files : libraries)) apply(effect, name, self);
    for (const { handover, element } of declared)
      for (const effect of effectsOfHandover(handover, undefined, libraries))
        apply(effect, `${handover.name} starts a script that`, element);
    return needs;
  }

  #findHandedOver(): Map<Element, string> {
    const handedOver = new Map<Element, string>();
    const { libraries, finder } = this.#summarise();
    for (const { script, name, self } of this.#pageScripts()) {
      for (const handover of script.summary.handovers) {
        if (!handover.isAtStart || isReadable(handover, libraries)) continue;
        for (const element of handover.targets.flatMap((query) => finder.find(query, self)))
          handedOver.set(element, `${name} passes it to ${handover.name}()`);
      }
    }
    return handedOver;
  }
}
