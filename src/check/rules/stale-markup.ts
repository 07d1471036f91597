// Finds the elements whose URL was edited after a rewrite, so that imgpipe's additions still show the earlier file.
import type { Diagnostic } from '../../base/diagnostic.js';
import { isStale, STALE_MARKUP } from '../../page/site/marker.js';
import type { CheckedPage } from '../downloads/checked-page.js';

export function findStaleMarkup({ document, place }: CheckedPage): Diagnostic[] {
  const stale = document.elements.filter(isStale);
  const lines = new Set(stale.map(({ sourceCodeLocation }) => sourceCodeLocation?.startLine));
  return [...lines].map((line) => ({ ...STALE_MARKUP, ...place, line }));
}
