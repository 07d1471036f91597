import sharp from 'sharp';
import { expect, test } from 'vitest';
import { scrubSvg } from '../../../../src/media/image/metadata/scrub.js';
import { XMP } from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';

const INKSCAPE = 'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"';
const PICTURE = '<style>rect:nth-of-type(1){fill:red}</style><rect width="5" height="9"/>';
const svg = (attributes, body = '', head = '') =>
  `${head}<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" ${attributes}>${body}${PICTURE}</svg>`;
const scrubbed = (text) => scrubSvg(Buffer.from(text)).toString();
const drawn = (text) => sharp(Buffer.from(text)).raw().toBuffer();

test.each([
  ["Inkscape's export path", svg(`${INKSCAPE} inkscape:export-filename="C:\\Users\\SECRET\\a.png"`)],
  [
    'a document name under any prefix',
    svg(`xmlns:s='http://sodipodi.sourceforge.net/DTD/sodipodi-0.dtd' s:docname='SECRET>.svg'`),
  ],
  [
    "an editor's own element",
    svg(INKSCAPE, '<inkscape:page label="SECRET"><inkscape:note>SECRET</inkscape:note></inkscape:page>'),
  ],
  [
    "Illustrator's copy of the document",
    svg(
      'xmlns:i="&ns_ai;"',
      '<i:pgf id="a"><![CDATA[ </i:pgf> SECRET ]]></i:pgf>',
      '<!DOCTYPE svg [<!ENTITY ns_ai "http://ns.adobe.com/AdobeIllustrator/10.0/">]>',
    ),
  ],
  ['metadata', svg('', `<metadata>${XMP}</metadata>`)],
  ['XMP outside of metadata', svg('', XMP)],
  ["draw.io's copy of the diagram", svg('content="&lt;mxfile host=&quot;SECRET&quot;/&gt;"')],
  ["Excalidraw's copy of the scene", svg('', '<!-- payload-start --><!-- payload-type:SECRET -->')],
  ['a path in a comment', svg('', '', '<!-- Made from /Users/SECRET/a.fig -->')],
  ['a path as the title', svg('', '<title>/home/SECRET/plot.svg</title>')],
  ["a path in an unknown program's attribute", svg('xmlns:e="urn:editor" e:from="\\\\server\\SECRET\\a.svg"')],
  ['a link to a local file', svg('', '<image href="file:///Users/SECRET/a.png" width="1" height="1"/>')],
  ['an absolute path', svg('', '<image href="/Users/SECRET/a.jpg" width="1" height="1"/>')],
  ['a path that climbs to a home folder', svg('', '<image href="../../home/SECRET/a.jpg" width="1" height="1"/>')],
  ['a path in an @import', svg('', '<style>@import "/home/SECRET/a.css";</style>')],
  ['a local stylesheet', svg('', '', '<?xml-stylesheet href="file:///Users/SECRET/a.css"?>')],
  [
    'a path as an id that is in use',
    svg(
      '',
      '<defs><rect id="/Users/SECRET/a b.png" x="6" width="2" height="2"/></defs><use href="#/Users/SECRET/a b.png"/>',
    ),
  ],
  ["a path in Illustrator's spelling of an id", svg('id="C:_x5C_Users_x5C_SECRET_x5C_a.ai"')],
  ['a local font', svg('', '<style>@font-face{font-family:a;src:url("file:///C:/Fonts (x86)/SECRET/a.ttf")}</style>')],
  ['a local file in a style attribute', svg(`style='font-family:"a";cursor:url(C:/SECRET/a.cur),auto'`)],
])('%s is removed from an SVG, and the picture is unchanged', async (_, source) => {
  expect(scrubbed(source)).not.toContain('SECRET');
  expect((await drawn(scrubbed(source))).equals(await drawn(source))).toBe(true);
  expect(scrubbed(scrubbed(source))).toBe(scrubbed(source));
});

test('licences, titles, text, layer names and what scripts read stay, byte for byte', () => {
  const source = svg(
    `${INKSCAPE} xmlns:map="http://mapsvg.com" map:geoViewBox="1 2 3 4" data-next = '/media/b.svg'`,
    `<title>Café</title><g inkscape:label="Floor 1"><a href="/home/"><text>Open C:\\Users\\you</text></a></g>
     <script><![CDATA[ if (1 < 2) '<metadata>x</metadata>' ]]></script>`,
    '<?xml version="1.0"?><!-- Icons by https://example.org/home/ under CC BY 4.0 -->',
  );
  expect(scrubbed(source)).toBe(source);
});

test('a UTF-16 file is cleaned in either byte order', () => {
  const encode = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const [source, expected] = [svg(`${INKSCAPE} inkscape:version="山"`), svg(INKSCAPE)];
  expect(scrubSvg(encode(source))).toEqual(encode(expected));
  expect(scrubSvg(encode(source).swap16())).toEqual(encode(expected).swap16());
});

test('an SVG inside an SVG is cleaned too, also in a UTF-16 file', () => {
  const holding = (inner) => svg('', `<image href="data:image/svg+xml;base64,${btoa(inner)}"/>`);
  const source = holding(svg(`${INKSCAPE} inkscape:export-filename="SECRET"`));
  const expected = holding(svg(INKSCAPE));
  expect(scrubbed(source)).toBe(expected);
  expect(scrubSvg(Buffer.from(`\ufeff${source}`, 'utf16le')).toString('utf16le')).toBe(`\ufeff${expected}`);
});

test("metadata: 'copyright' keeps an SVG's author and licence, and nothing else of its metadata", async () => {
  const source = svg(
    'xmlns:dc="urn:dc" xmlns:cc="urn:cc"',
    '<metadata><cc:Work about="SECRET"><dc:source>SECRET</dc:source><dc:creator>Zoë</dc:creator><cc:license to="by"/></cc:Work></metadata>',
  );
  const rules = [{ match: 'credited.svg', metadata: 'copyright' }];
  const { file } = await convert({ 'credited.svg': source, 'plain.svg': source }, { rules });
  expect(file('credited.svg').toString()).toContain(
    '<metadata><cc:Work><dc:creator>Zoë</dc:creator><cc:license to="by"/></cc:Work></metadata>',
  );
  expect(file('plain.svg').toString()).toContain('<metadata></metadata>');
});
