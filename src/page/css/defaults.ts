// What a browser's own stylesheet and common fonts give. Every estimate of layout takes its figures from here.

export const BLOCK_TAG =
  /^(html|body|div|main|section|article|header|footer|aside|nav|ul|ol|li|figure|blockquote|form|p|h[1-6])$/;
/** An inline element ignores its `width` and `height`. */
export const INLINE_TAG = /^(a|span|picture|noscript|em|strong|b|i|label|small|code|abbr|time|sup|sub|kbd|mark)$/;
/** An element with one of these tags has no box where scripts run. */
export const BOXLESS_TAG = /^(head|script|style|link|meta|title|template|noscript|source)$/;

/** The font size of a heading, in `em` of its parent. */
export const HEADING_SCALES: Record<string, number> = { h1: 2, h2: 1.5, h3: 1.17 };

/** The width of a character and the height of a line, in `em`: for a lower bound, a guess and an upper bound. */
export const TIGHT_TEXT = { character: 0.3, line: 1 };
export const USUAL_TEXT = { character: 0.4375, line: 1.25 };
export const LOOSE_TEXT = { character: 0.6, line: 1.5 };
