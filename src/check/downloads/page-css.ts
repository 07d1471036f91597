import type { Root } from 'postcss';
import { describeSyntaxError, parseCss } from '../../css/backgrounds.js';
import { readSheet } from '../../css/sheet.js';
import type { SourceLocation } from '../../diagnostic.js';
import { attribute, type Document, type Element, hasRel, textOf } from '../../html/dom.js';
import { Resolver } from '../../html/urls.js';
import { remember } from '../../lru.js';
import type { Session } from '../../session.js';
import { StyleReader } from '../../site/page-styles.js';
import type { LoadedStylesheet, Stylesheet } from '../../site/stylesheets.js';
import { readTextFile, type SiteFiles } from '../../site/web-root.js';
import { imagesIn, mayNameImage } from './css-images.js';
import type { ImageFiles } from './image-files.js';
import { isInert } from './page-images.js';
import { matchesPhone } from './phone.js';
import { type AppliedSheet, type Origin, PhoneCascade } from './phone-cascade.js';
import { type PhoneSheet, readPhoneSheet, type Written } from './phone-sheet.js';
import { lineAt } from './srcset.js';

/** The place of an offset in a declaration's value. */
export function placeIn({ file, line = 1 }: SourceLocation, written: Written, offset: number): SourceLocation {
  return { file, line: lineAt(written.value, offset, line + written.line - 1) };
}

/** Reads the CSS of one page after another as it is on disk, and reports the images that it names and the site lacks. */
export class PageCss {
  /** For the widths of boxes, on any screen. */
  readonly layout: StyleReader;
  readonly #session: Session;
  readonly #files: SiteFiles;
  readonly #images: ImageFiles;
  readonly #linked = new Map<string, { layout: Stylesheet; applied: AppliedSheet } | undefined>();
  readonly #inline = new Map<string, PhoneSheet | undefined>();

  constructor(session: Session, files: SiteFiles, images: ImageFiles) {
    [this.#session, this.#files, this.#images] = [session, files, images];
    const load = (path: string, file?: string): LoadedStylesheet => {
      const stylesheet = this.#load(path, file)?.layout;
      return stylesheet ? { status: 'read', stylesheet } : { status: 'unreadable', cause: 'cannot be read' };
    };
    this.layout = new StyleReader({ ...session, files }, { load });
  }

  read(document: Document, page: Origin): PhoneCascade {
    const sheets: AppliedSheet[] = [];
    const use = (applied: AppliedSheet | undefined, applies: boolean, trail: AppliedSheet[]): void => {
      if (!applied || trail.includes(applied)) return;
      for (const imported of applied.sheet.imports)
        use(this.#follow(imported.url, applied.resolver), applies && imported.applies, [...trail, applied]);
      if (applies) sheets.push(applied);
    };
    for (const element of document.elements) {
      const style = attribute(element, 'style') ?? '';
      if (mayNameImage(style)) this.#embed(style, page, element.sourceCodeLocation?.attrs?.style?.startLine);
      const applied = this.#sheetOf(element, page);
      if (!applied) continue;
      // `media="print" onload=…` is the usual way to load a stylesheet late.
      const isForPhone = attribute(element, 'onload') !== undefined || matchesPhone(attribute(element, 'media'));
      const isOff = hasRel(element, 'alternate') || attribute(element, 'disabled') !== undefined;
      use(applied, isForPhone && !isOff && !isInert(document, element), []);
    }
    return new PhoneCascade(sheets, page);
  }

  #sheetOf(element: Element, page: Origin): AppliedSheet | undefined {
    if (element.tagName === 'style')
      return this.#embed(textOf(element), page, element.sourceCodeLocation?.startTag?.endLine);
    const isLate = attribute(element, 'as') === 'style' && attribute(element, 'onload') !== undefined;
    return hasRel(element, 'stylesheet') || isLate
      ? this.#follow(attribute(element, 'href') ?? '', page.resolver)
      : undefined;
  }

  #follow(url: string, resolver: Resolver): AppliedSheet | undefined {
    const reference = resolver.resolve(url);
    const lookup = reference && this.#files.lookUp(reference.path);
    return lookup?.status === 'found' ? this.#load(lookup.path)?.applied : undefined;
  }

  #embed(css: string, { place: { file }, resolver }: Origin, line: number | undefined): AppliedSheet | undefined {
    const place = { file, line };
    const sheet = remember(this.#inline, css, () => {
      const root = this.#parse(css, place);
      return root && readPhoneSheet(root);
    });
    return sheet && this.#withImagesFound({ sheet, place, resolver });
  }

  /** `copy` is given for a local copy of a stylesheet on another host, whose images are not the site's. */
  #load(path: string, copy?: string): { layout: Stylesheet; applied: AppliedSheet } | undefined {
    if (this.#linked.has(path)) return this.#linked.get(path);
    this.#linked.set(path, undefined);
    const place = { file: copy ?? this.#files.fileOf(path) };
    try {
      const text = readTextFile(place.file);
      // postcss counts only line feeds.
      const root = this.#parse(text.text.replace(/\r\n?/g, '\n'), place);
      if (!root) return undefined;
      const resolver = Resolver.forFile(this.#session.settings.base, path);
      const applied = { sheet: readPhoneSheet(root), place, resolver };
      const unedited = { current: text.bytes, original: text, backgrounds: [], isUsed: false, isPinned: false };
      this.#linked.set(path, {
        layout: { path, sheet: readSheet(root), resolver, ...unedited },
        applied: copy ? applied : this.#withImagesFound(applied),
      });
    } catch (error) {
      if (!copy) this.#files.fail('read', path, error);
    }
    return this.#linked.get(path);
  }

  #parse(css: string, place: SourceLocation): Root | undefined {
    const root = parseCss(css);
    if (!root && mayNameImage(css)) {
      const message = `${place.line ? 'has CSS that ' : ''}${describeSyntaxError(css)}, so its images are neither checked nor counted. Mend that.`;
      this.#session.report({ level: 'warn', code: 'stylesheet-unreadable', ...place, message });
    }
    return root;
  }

  #withImagesFound(applied: AppliedSheet): AppliedSheet {
    for (const written of applied.sheet.named) {
      for (const { url, offset } of imagesIn(written.value).flat()) {
        // A relative URL in a variable is resolved where the variable is used.
        if (written.property.startsWith('--') && !/^(\/|https?:)/i.test(url)) continue;
        this.#images.find(url, applied.resolver, placeIn(applied.place, written, offset));
      }
    }
    return applied;
  }
}
