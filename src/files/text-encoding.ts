// Decodes pages and stylesheets as browsers do, and writes edits back in the same encoding.
import { isUtf8 } from 'node:buffer';
import { applyEdits, decodeRuns, type Edit } from './text-edits.js';

/** A page or stylesheet as text. */
export interface TextFile {
  bytes: Buffer;
  text: string;
  /**
   * Returns the file with the edits applied, whose text must be ASCII. Every other byte stays as it is, valid or
   * not.
   */
  splice(edits: Edit[]): Buffer;
}

function declaredEncoding(head: string): string | undefined {
  const markup = head.replace(/<!--.*?-->/gs, '');
  const [, label] =
    /^@charset "([^"]+)"/.exec(markup) ??
    /<meta\s[^>]*?charset\s*=\s*["']?\s*([\w:.-]+)/i.exec(markup) ??
    /^<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)/.exec(markup) ??
    [];
  try {
    const { encoding } = new TextDecoder(label ?? 'none');
    // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return encoding.startsWith('utf-16') ? 'utf-8' : encoding;
  } catch {
    return undefined;
  }
}

/**
 * Wraps text that encodes back to the same bytes. A byte-order mark becomes a space, which keeps every offset and
 * which the HTML and CSS parsers ignore.
 */
function lossless(bytes: Buffer, raw: string, encode: (text: string) => Buffer): TextFile {
  return {
    bytes,
    text: raw.startsWith('\ufeff') ? ` ${raw.slice(1)}` : raw,
    splice: (edits) => encode(applyEdits(raw, edits)),
  };
}

/** Detects UTF-16 by its byte-order mark, or by the zero byte that it adds to a first ASCII character. */
export function sniffUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

function readUtf16(bytes: Buffer, isBigEndian: boolean): TextFile {
  const even = bytes.length & ~1;
  const ordered = (units: Buffer): Buffer => (isBigEndian ? Buffer.from(units).swap16() : units);
  const raw = ordered(bytes.subarray(0, even)).toString('utf16le');
  return lossless(bytes, raw, (text) => Buffer.concat([ordered(Buffer.from(text, 'utf16le')), bytes.subarray(even)]));
}

// Node 20 decodes windows-1252 as if it were ISO-8859-1. These are its bytes 0x80 to 0x9f.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/**
 * Returns a pattern for the runs of bytes that are not plain ASCII. In the CJK encodings, a second byte can look like
 * a letter.
 */
function runsOf(encoding: string): RegExp {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: this encoding shifts with escape sequences
  if (encoding === 'iso-2022-jp') return /\x1b(?:\$[@B]|\([IJ])[^\x1b]*(?:\x1b\(B)?|\x1b\(B/g;
  return /shift_jis|big5|gb|euc-kr/.test(encoding) ? /(?:[\x80-\xff][\x30-\x39\x40-\xff]?)+/g : /[\x80-\xff]+/g;
}

/**
 * Finds the encoding as browsers do: from the byte-order mark, else from a declaration, else by guessing from the
 * bytes.
 */
export function readText(bytes: Buffer): TextFile {
  const utf16 = sniffUtf16(bytes);
  if (utf16) return readUtf16(bytes, utf16 === 'utf-16be');
  const [first, second] = bytes;
  const isValid = isUtf8(bytes);
  const declared = first === 0xef && second === 0xbb ? 'utf-8' : declaredEncoding(bytes.toString('latin1', 0, 2048));
  const encoding = declared ?? (isValid ? 'utf-8' : 'windows-1252');
  if (encoding === 'utf-8' && isValid) return lossless(bytes, bytes.toString(), (text) => Buffer.from(text));

  const raw = bytes.toString('latin1');
  const decoder = new TextDecoder(encoding);
  const { text, toRaw } = decodeRuns(raw, runsOf(encoding), (run) =>
    encoding === 'windows-1252'
      ? run.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80))
      : decoder.decode(Buffer.from(run, 'latin1')),
  );
  return { bytes, text, splice: (edits) => Buffer.from(applyEdits(raw, toRaw(edits)), 'latin1') };
}
