import type { Cascade } from '../css/cascade.js';
import type { SourceLocation } from '../diagnostic.js';
import { readText, type TextFile } from '../files/text-encoding.js';
import { isXmlPage } from '../html/document.js';
import { type Document, type Element, parseDocument } from '../html/dom.js';
import type { Hydration } from '../html/hydration.js';
import type { Resolver } from '../html/urls.js';
import type { PageMeasurements } from '../layout/measurements.js';
import { mayBeRewritten, undoPage } from '../site/marker.js';
import type { ScriptHints } from '../site/scripts.js';
import { readTextFile, type SiteFiles } from '../site/web-root.js';
import type { RewriteContext } from './context.js';

/** A page while its changes are being decided. */
export interface Page {
  site: RewriteContext;
  file: string;
  text: string;
  document: Document;
  resolver: Resolver;
  isXml: boolean;
  /** Whether it is a part of some other page. */
  isFragment: boolean;
  cascade: Cascade;
  /** Why the page's CSS is not fully known, if it is not. */
  gap: string | undefined;
  hydration: Hydration;
  scripts: ScriptHints;
  /** Whether the rules that hold the layout can be added. */
  canAddRules: boolean;
  /** Whether its policy allows inline styles. One that does not is taken to forbid `data:` images too. */
  allowsInline: boolean;
  /** Where preloads go, unless none is wanted. */
  preloadOffset: number | undefined;
  /** Whether it names the site's files from the root, and not from its own folder. */
  isRootRelative: boolean;
  /** The files that it preloads by their own URL, and has no `<img>` for. */
  preloaded: Set<string>;
  measurements: PageMeasurements | undefined;
}

export function locationOf({ file }: Page, element: Element): SourceLocation {
  return { file, line: element.sourceCodeLocation?.startLine };
}

/** A page as it is on disk, and as it was before any rewrite. */
export function readPage(files: SiteFiles, sitePath: string): { current: Buffer; original: TextFile } {
  const current = readTextFile(files.fileOf(sitePath));
  const edits = mayBeRewritten(current.text)
    ? undoPage(current.text, parseDocument(current.text, isXmlPage(sitePath)))
    : [];
  const original = edits.length > 0 ? readText(current.splice(edits)) : current;
  files.noteNames(original.text);
  return { current: current.bytes, original };
}
