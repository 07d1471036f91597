// Takes imgpipe's additions out of a page or stylesheet, in memory.

import { readText, syntaxOf, type TextFile } from '../../base/files/text-encoding.js';
import { mayHaveAddedBackground, undoBackgrounds } from '../css/added-backgrounds.js';
import { isXmlPage } from '../html/document.js';
import { parseDocument } from '../html/dom.js';
import { mayBeRewritten, type UndoFacts, undoPage } from './marker.js';
import type { UndoIndex } from './undo-index.js';

/** A page's text without imgpipe's additions. */
export function restorePage(current: TextFile, sitePath: string, index?: UndoIndex, facts?: UndoFacts): TextFile {
  if (!mayBeRewritten(current.text) && !mayHaveAddedBackground(current.text)) return current;
  // The index knows nothing of edits to the files that a page links to.
  const known = facts?.editedNames.size ? undefined : index?.originalOf(current, syntaxOf(sitePath));
  if (known) return known;
  const edits = undoPage(current.text, parseDocument(current.text, isXmlPage(sitePath)), facts);
  return edits.length > 0 ? readText(current.splice(edits), syntaxOf(sitePath)) : current;
}

/** A stylesheet's text without imgpipe's additions. */
export function restoreStylesheet(current: TextFile, facts?: UndoFacts): TextFile {
  const edits = undoBackgrounds(current.text, facts?.knownImages);
  return edits.length > 0 ? readText(current.splice(edits), 'css') : current;
}
