// Takes imgpipe's additions out of a page or stylesheet, in memory.
import { undoBackgrounds } from '../css/backgrounds.js';
import { readText, syntaxOf, type TextFile } from '../files/text-encoding.js';
import { isXmlPage } from '../html/document.js';
import { parseDocument } from '../html/dom.js';
import { mayBeRewritten, undoPage } from './marker.js';
import type { UndoIndex } from './undo-index.js';

/** A page's text without imgpipe's additions. */
export function restorePage(current: TextFile, sitePath: string, index?: UndoIndex): TextFile {
  if (!mayBeRewritten(current.text)) return current;
  const known = index?.originalOf(current, syntaxOf(sitePath));
  if (known) return known;
  const edits = undoPage(current.text, parseDocument(current.text, isXmlPage(sitePath)));
  return edits.length > 0 ? readText(current.splice(edits), syntaxOf(sitePath)) : current;
}

/** A stylesheet's text without imgpipe's additions. */
export function restoreStylesheet(current: TextFile): TextFile {
  const edits = undoBackgrounds(current.text);
  return edits.length > 0 ? readText(current.splice(edits), 'css') : current;
}
