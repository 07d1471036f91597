// Tells from a script's words whether it may read a background. Such a script expects one plain `url()` there.

/**
 * A script reads either `style` attributes alone, or computed styles, which any stylesheet can set. With 'loads', it reads
 * an attribute only to load the URL as it is, and so to wait for the picture.
 */
export type BackgroundReading = 'loads' | 'attributes' | 'computed';

/** These forms name a property only to set it: an assignment, a setter's first argument, an object's key, or CSS text. */
const WRITES = [
  /background(-?image)?(["'`]\])?\s*=(?!=)/gi,
  /(css|setProperty)\(\s*["'`]background(-?image)?["'`]\s*,/gi,
  /[{,;"'`]\s*["'`]?background(-?image)?["'`]?\s*:(?![^;{}]{0,200}\}\s*=[^=])/gi,
];
const FROM_ATTRIBUTE = /\.style\??(\.|\.?\[["'`]|\.getPropertyValue\(\s*["'`])background(-?image)?(?![\w-])/gi;
const WHOLE_ATTRIBUTE = /(getAttribute|attr)\(\s*["'`]style["'`]\s*\)|\.style\.cssText\b(?!\s*\+?=[^=])/;
const LOOKS_FOR_URL = /url\\*\(|["'`/]background/i;
const NAMES_IMAGE = /background-?image/i;
/** The word "background" has many other uses, so the shorthand counts only where it is plainly read. */
const READS_SHORTHAND =
  /(css|Value|Style)\([^()]{0,40}["'`]background["'`]\s*\)|ComputedStyle\b.{0,200}?(\.|\[["'`])background(?![\w-])/s;

/** What a script does with a background shows within this many characters of the place that reads it. */
const REACH = 300;
/** A script that looks for more than `url(` in the value, or names an extension, may make another URL from it. */
const CHANGES_URL =
  /(replace(All)?|split|[iI]ndexOf|includes)\(\s*["'`/](?![^,]{0,8}url)[^,]{0,30}?\w{3}|jpe?\??g|png|webp/;

function onlyLoads(script: string): boolean {
  const uses = [...script.matchAll(FROM_ATTRIBUTE)].map(({ index }) =>
    script.slice(Math.max(0, index - REACH), index + REACH),
  );
  return uses.every((use) => /new Image\b/.test(use) && !CHANGES_URL.test(use));
}

/** Libraries of these kinds read backgrounds. One on another host can be known only by its URL. */
const READING_LIBRARY =
  /rall?ax|paroller|lazy|images?-?loaded|waitforimages|preload|ripples|background|2canvas|to-image/i;

export function backgroundReadingOf(script: string): BackgroundReading | undefined {
  const reads = WRITES.reduce((text, write) => text.replace(write, ' '), script);
  const others = reads.replace(FROM_ATTRIBUTE, ' ');
  if (NAMES_IMAGE.test(others) || READS_SHORTHAND.test(others)) return 'computed';
  if (WHOLE_ATTRIBUTE.test(script) && LOOKS_FOR_URL.test(script)) return 'attributes';
  if (others === reads) return undefined;
  return onlyLoads(reads) ? 'loads' : 'attributes';
}

export const isReadingLibrary = (url: string): boolean => READING_LIBRARY.test(url);
