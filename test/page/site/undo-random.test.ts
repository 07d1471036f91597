// Backgrounds in random forms, places and encodings. Set IMGPIPE_SEEDS for more cases.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { siteOf } from '../../support/check.js';
import { photo } from '../../support/pictures.js';

const CASES = Number(process.env.IMGPIPE_SEEDS ?? 150);
const IMAGES = {
  'p.tif': await photo(80, 60).tiff().toBuffer(),
  'é (1).tif': await photo(80, 60, 2).tiff().toBuffer(),
  'p.jpg': await photo(160, 120).jpeg({ quality: 100 }).toBuffer(),
};

const oneOf = fc.constantFrom;
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
const listOf = (item, separator) => fc.array(item, { minLength: 1, maxLength: 3 }).map((all) => all.join(separator));

const gap = oneOf('', '', '', ' ', '\n  ', '\r\n\t', '\f', '/**/', ' /* é; } */ ');
const url = oneOf(
  'url(p.tif)',
  'URL( "/p.tif?a=1&b=2#c" )',
  "url('é (1).tif')",
  'url(\\e9 \\ \\(1\\).tif)',
  'url("p.t\\\nif")',
  'url(p.jpg)',
  "Url('./p.jpg')",
  'url(https://my.test/p.tif)',
  'url(data:image/gif;base64,R0lGOD==)',
  'url("data:image/svg+xml,<svg id=\'é;}\'/>")',
  'linear-gradient(red, #00f 50%)',
  'var(--picture)',
);
const layer = joined(
  oneOf('', '', 'no-repeat '),
  url,
  oneOf('', '', ' 0 0/cover', '/**/top', ' \\72 ed', ' red\\9', '\u00a0'),
);
const background = joined(
  oneOf('background', 'background-image', 'BACKGROUND', '*background'),
  gap,
  ':',
  gap,
  listOf(layer, ','),
  gap,
  oneOf('', '', '', '!important', '! IMPORTANT', '!/**/important', '!ie'),
  gap,
);
const declaration = fc.oneof(
  { arbitrary: background, weight: 3 },
  oneOf('color:red', 'background-size:cover', 'content:"é;"', '', '--x:{background:url(p.tif)}'),
);
const block = joined(gap, listOf(declaration, ';'), oneOf('', ';', ';;', ' ; '), gap);
const rule = fc.oneof(
  joined('p{', block, '}'),
  joined('@media print{p{', block, '}}'),
  joined('@keyframes k{to{', block, '}}'),
  joined('p{&:hover{', block, '}', block, '}'),
);
const sheet = listOf(rule, '\n');

const escaped = (text, characters, write) => text.replace(characters, (one) => write(one.charCodeAt(0)));
const styleAttribute = fc.oneof(
  block.map((css) => `style="${css.replaceAll('&', '&amp;').replaceAll('"', '&quot;')}"`),
  block.map((css) => `STYLE = '${escaped(css, /[&'()]/g, (code) => `&#${code};`)}'`),
  block.map((css) => `style=${escaped(css || ';', /[\s&"'<>=`]/g, (code) => `&#x${code.toString(16)};`)}`),
  // A character reference needs no semicolon.
  block.map((css) => `style="${escaped(css, /["&]|\)(?![\d;])/g, (code) => `&#${code}${code === 41 ? '' : ';'}`)}"`),
);
const encode = oneOf(
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, 'latin1'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
);

function randomSite(seed) {
  const files = { ...IMAGES, CNAME: 'my.test' };
  const cases = fc.sample(fc.tuple(sheet, sheet, styleAttribute, encode), { seed, numRuns: CASES });
  for (const [index, [linked, inline, attribute, toBytes]] of cases.entries()) {
    const name = index % 5 === 0 ? `${index}.1a2b3c4d.css` : `${index}.css`;
    files[name] = toBytes(linked);
    files[`${index}.html`] = toBytes(
      `<!doctype html><link rel=stylesheet href=${name}><style>${inline}</style><p ${attribute}>é</p>`,
    );
  }
  return files;
}

test.each([
  ['plain URLs', 1, { formats: ['jpeg'] }],
  ['image sets', 2, { effort: 'fast' }],
])('with %s, rewriting twice equals rewriting once, and clean restores every byte', async (_, seed, config) => {
  const project = siteOf(randomSite(seed), config);
  const read = () =>
    new Map(project.list('dist').map((name) => [name, project.read(`dist/${name}`).toString('latin1')]));
  const expectSite = (expected, when) => {
    const found = read();
    for (const [name, text] of expected) expect(found.get(name), `${name} ${when}`).toBe(text);
    expect([...found.keys()], `the files ${when}`).toEqual([...expected.keys()]);
  };
  const before = read();
  expect((await project.rewrite()).ok, 'the first rewrite succeeded').toBe(true);
  const once = read();
  const edited = [...once.values()].filter((text) => text.replaceAll('\0', '').includes('imgpipe:v1'));
  expect(edited.length, 'files with an added background').toBeGreaterThan(CASES / 2);
  await project.rewrite();
  expectSite(once, 'after the second rewrite');
  await project.clean();
  expectSite(before, 'after clean');
});
