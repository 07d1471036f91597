// Tells from a script's words whether it may read a background. Such a script expects one plain `url()` there.

/** A script reads either `style` attributes alone, or computed styles, which any stylesheet can set. */
export type BackgroundReading = 'attributes' | 'computed';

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

/** Libraries of these kinds read backgrounds. One on another host can be known only by its URL. */
const READING_LIBRARY =
  /rall?ax|paroller|lazy|images?-?loaded|waitforimages|preload|ripples|background|2canvas|to-image/i;

export function backgroundReadingOf(script: string): BackgroundReading | undefined {
  const reads = WRITES.reduce((text, write) => text.replace(write, ' '), script);
  const others = reads.replace(FROM_ATTRIBUTE, ' ');
  if (NAMES_IMAGE.test(others) || READS_SHORTHAND.test(others)) return 'computed';
  const readsAttribute = others !== reads || (WHOLE_ATTRIBUTE.test(script) && LOOKS_FOR_URL.test(script));
  return readsAttribute ? 'attributes' : undefined;
}

export const isReadingLibrary = (url: string): boolean => READING_LIBRARY.test(url);
