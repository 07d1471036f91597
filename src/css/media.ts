/** A media query list, reduced to what it says about the viewport's width. */
export interface Media {
  /** Undefined where the answer depends on something else, such as the colour scheme or printing. */
  test(viewport: number): boolean | undefined;
  /** The widths from which the answer can differ from the one just below. */
  breakpoints: number[];
  /** Whether it waits for a state or a kind of device, so that a page at rest in one browser does not show its effect. */
  isUnseen?: boolean;
}

interface Query {
  from: number;
  to: number;
  isOpen: boolean;
  isNegated: boolean;
}

const LENGTH = '(\\d*\\.?\\d+)(px|r?em)?';
const FLIPPED: Record<string, string> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=', '=': '=' };

function parseQuery(text: string): Query {
  const query = { from: 0, to: Infinity, isOpen: false, isNegated: /^not\b/.test(text) };
  const limit = (operator: string, amount: string, unit: string | undefined): void => {
    const pixels = Number(amount) * (unit?.endsWith('em') ? 16 : 1);
    if (operator[0] !== '<')
      query.from = Math.max(query.from, operator === '>' ? Math.floor(pixels) + 1 : Math.ceil(pixels));
    if (operator[0] !== '>')
      query.to = Math.min(query.to, operator === '<' ? Math.ceil(pixels) - 1 : Math.floor(pixels));
  };
  if (/\bor\b|\([^)]*\(/.test(text)) return { ...query, isOpen: true };
  for (const term of text.replace(/^(not|only)\b/, '').split(/\band\b/)) {
    const feature = term.replace(/[\s()]/g, '');
    const plain = new RegExp(`^(min|max)-width:${LENGTH}$`).exec(feature);
    const range = new RegExp(`^(?:${LENGTH}([<>]=?|=))?width(?:([<>]=?|=)${LENGTH})?$`).exec(feature);
    if (plain) limit(plain[1] === 'min' ? '>=' : '<=', plain[2] as string, plain[3]);
    else if (range) {
      if (range[3]) limit(FLIPPED[range[3]] as string, range[1] as string, range[2]);
      if (range[4]) limit(range[4], range[5] as string, range[6]);
    } else if (!/^(all|screen|)$/.test(feature)) query.isOpen = true;
  }
  return query;
}

export const UNCERTAIN: Media = { test: () => undefined, breakpoints: [] };

/** For a rule that needs a state, such as `:hover` or a class that scripts toggle. */
export const IN_STATE: Media = { ...UNCERTAIN, isUnseen: true };

export function parseMedia(list: string): Media {
  const texts = list
    .toLowerCase()
    .split(',')
    .map((text) => text.trim());
  // A printed page takes the file that the screen loaded, so print rules do not bear on the choice.
  const queries = texts.filter((text) => !/^(only\s+)?print\b/.test(text)).map(parseQuery);
  return {
    breakpoints: queries.flatMap(({ from, to }) => [from, to + 1]).filter((width) => width > 0 && width < Infinity),
    isUnseen: queries.some(({ isOpen }) => isOpen),
    test(viewport) {
      const answers = queries.map(({ from, to, isOpen, isNegated }) => {
        if (viewport < from || viewport > to) return isNegated;
        return isOpen ? undefined : !isNegated;
      });
      return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
    },
  };
}
