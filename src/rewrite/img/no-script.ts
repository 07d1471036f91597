// A browser that runs no script has no guard to rescue it if it lacks AVIF, or to give a variant its true natural size. So
// `sizes` leads it to the author's own file. The same goes for a browser that is too old to say whether it runs scripts.
import { list } from 'postcss';
import { formatSrcset } from '../../markup/candidates.js';
import type { Candidate } from '../../markup/variant-provider.js';

/** No screen asks for as many pixels as this. */
const OUT_OF_REACH = 9998;

/**
 * The author's file is the last candidate. It claims the very width that `sizes` ends in, which gives it its natural size
 * on every screen. The widest variant is listed again just below it, so that a dense screen with scripts takes that one.
 */
export function withNoScriptFallback(
  candidates: Candidate[],
  sizes: string,
  original: Candidate,
): { srcset: string; sizes: string } {
  const entries = list.comma(sizes).map((entry) => {
    const words = list.space(entry);
    const length = words.pop();
    const condition = words.join(' ');
    if (!condition) return `(scripting) ${length}`;
    return `(scripting) and ${/\b(not|or)\b/i.test(condition) ? `(${condition})` : condition} ${length}`;
  });
  const width = Math.max(OUT_OF_REACH, original.width + 1);
  const widest = { ...(candidates.at(-1) as Candidate), width };
  return {
    srcset: formatSrcset([...candidates, widest, { ...original, width: width + 1 }]),
    sizes: [...entries.filter((entry) => !entry.endsWith('auto')), `${width + 1}px`].join(', '),
  };
}
