import { expect, test } from 'vitest';
import { insertAt } from '../../../src/base/files/text-edits.js';
import { readText } from '../../../src/base/files/text-encoding.js';
import { decodeText } from '../../../src/config/read.js';

const UTF_8 = 'caf\xc3\xa9';

test.each([
  [
    'a description',
    'html',
    '<meta name=description content="Why charset=iso-8859-1 hurts"><meta charset=utf-8>',
    UTF_8,
  ],
  ['a comment', 'html', '<!-- <meta charset=koi8-r> -->', UTF_8],
  ['an attribute of another tag', 'html', '<html title="<meta charset=koi8-r>">', UTF_8],
  ['a comment of a stylesheet', 'css', '/* <meta charset=koi8-r> */', UTF_8],
  ['a <meta> of an XML page', 'xml', '<meta charset="koi8-r"/>', UTF_8],
  ['a UTF-16 label in ASCII', 'css', '@charset "utf-16";', UTF_8],
])('a charset in %s does not count', (_, syntax, head, name) => {
  expect(readText(Buffer.from(head + name, 'latin1'), syntax).text).toBe(`${head}café`);
});

test.each([
  ['html', '<meta http-equiv=Content-Type content="text/html; charset=koi8-r">', '\xc4\xc1', 'да'],
  ['html', '<meta charset=latin1>', '\x80\x9c', '€œ'],
  ['css', '@charset "windows-1251";', '\xe4\xe0', 'да'],
  ['xml', '<?xml version="1.0" encoding="Shift_JIS"?>', '\x95\x5c', '表'],
])('%s that starts with %s is decoded, and edited in its own bytes', (syntax, head, raw, decoded) => {
  const file = readText(Buffer.from(`${head}${raw}.`, 'latin1'), syntax);
  expect(file.text).toBe(`${head}${decoded}.`);
  expect(file.splice([insertAt(file.text.length - 1, '!')]).toString('latin1')).toBe(`${head}${raw}!.`);
});

test.each([
  ['Latin-1', Buffer.from('{\n"é"}', 'latin1'), 2],
  ['UTF-16 with no byte-order mark', Buffer.from('{}', 'utf16le'), 1],
])('settings in %s are refused with the line and the fix', (_, bytes, line) => {
  expect(() => decodeText(bytes)).toThrow(`line ${line} is not valid UTF-8. Save the file as UTF-8`);
});
