// A srcset cannot name a format, and only the guard can rescue a browser that lacks AVIF. So `sizes` leads every browser
// that runs no script, or that is too old to say so, to the author's own file.
import { list } from 'postcss';

/** The author's file is listed as one pixel wide, so at this size it is the first that is dense enough for any screen. */
const FALLBACK_SIZE = '.2px';

/** The natural size of the author's file is wrong under this markup, so the image has to be contained. */
export function withNoScriptFallback(srcset: string, sizes: string, src: string): { srcset: string; sizes: string } {
  const entries = list.comma(sizes).map((entry) => {
    const words = list.space(entry);
    const length = words.pop();
    if (length === 'auto') return entry;
    const condition = words.join(' ');
    if (!condition) return `(scripting) ${length}`;
    return `(scripting) and ${/\b(not|or)\b/i.test(condition) ? `(${condition})` : condition} ${length}`;
  });
  return { srcset: `${src} 1w, ${srcset}`, sizes: [...entries, FALLBACK_SIZE].join(', ') };
}
