import { parse } from 'parse5';
import { expect, test } from 'vitest';
import { parseHtml } from '../../../src/page/html/parser.js';
import { randomFrom } from '../../support/pictures.js';

const PIECES = [
  ...[
    'word',
    'two words ',
    ' ',
    '\t',
    '\f',
    '\n',
    '\r\n',
    '\r',
    '\0',
    'é',
    '漢',
    '😀',
    '\ud800',
    '"',
    "'",
    '<',
    '>',
    '=',
  ],
  ...['&amp;', '&amp', '&', '&#32;', '&#10;', '&notit;', '<!-- a b -->', '<!doctype html>', '<![CDATA[ a b ]]>'],
  ...['<img alt="', '<a title="a b', '" src="a.jpg">', '">', '<img src=a alt="a\r\nb &lt; 😀 c" alt="again">', '<br/>'],
  ...'html head body title p b a pre textarea script style noscript template table tr td select option svg desc math'
    .split(' ')
    .flatMap((name) => [`<${name}>`, `</${name}>`]),
];

const describeTree = (root) =>
  JSON.parse(JSON.stringify(root, (key, value) => (key === 'parentNode' ? undefined : value)));

function expectSameTree(markup) {
  const expected = parse(markup, { sourceCodeLocationInfo: true, scriptingEnabled: false });
  expect(describeTree(parseHtml(markup)), JSON.stringify(markup.slice(0, 500))).toEqual(describeTree(expected));
}

test('random markup gives the tree and the locations that parse5 gives', () => {
  const random = randomFrom(1);
  for (let round = 0; round < 1500; round++)
    expectSameTree(Array.from({ length: 24 }, () => PIECES[Math.floor(random() * PIECES.length)]).join(''));
});

test('so does a page that is longer than the buffer which parse5 keeps', () => {
  const paragraph = `<p title="${'a b '.repeat(200)}">${'Some words &amp; 😀 more.\r\n'.repeat(40)}${'x y '.repeat(300)}`;
  expectSameTree(paragraph.repeat(60));
});
