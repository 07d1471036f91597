import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseBlock, parseStyleAttribute, parseStylesheet } from '../../../src/page/css/parser.js';
import { browserTest, open } from '../../support/browser.js';
import { html, rewritten } from '../../support/site.js';

const IMAGE = '<img class="face" src="img/a.jpg">';
const LINK = '<link rel="stylesheet" href="look.css">';

/** Each of these is put into sound CSS at every place between two of its parts. */
const FAULTS = [
  ...['}', '}}', '{', '{}', ';', ')', ']', '(', '[', 'f(', '"', "'x\n", '/*', '*/', '<!--', '-->', '@', '$x:1;'],
  ...['ghost;', 'text-align:{{SIDE}};', '{{ x }}', '{% if x %}', '// note\n', '*zoom:1;', 'top:1px!ie;', 'top:;'],
  ...['url(a b);', "url(a'b);", 'top:0 ', '--x:{a:b;};', '--x:};', 'x:"}";', 'x:url(});', '/* } */', '</style>'],
  ...['filter:progid:DX.Alpha(opacity=5);', '@charset "x";', '@media all{', '@media all;', 'x:(};', 'x::y;'],
];
const SHEET = 'a{|z-index:1;|order:2|}|@media all{|b{|z-index:3!important|}|i{order:4}|}|p{|& u{order:5}|z-index:6}|';
const ATTRIBUTE = 'z-index:1;|order:2 ! important|';

function withEachFault(template) {
  const parts = template.split('|');
  return FAULTS.flatMap((fault) => parts.map((_, at) => parts.toSpliced(at, 0, fault).join('')));
}

/** Lists the whole numbers that count for `z-index` and `order`, outside rules with a made-up selector or at-rule. */
function numbersIn({ nodes = [] }, isInRule, selectors) {
  return nodes.flatMap((node) => {
    if (node.type === 'rule') return selectors.has(node.selector) ? numbersIn(node, true, selectors) : [];
    if (node.type === 'atrule') return node.name === 'media' ? numbersIn(node, isInRule, selectors) : [];
    const counts = isInRule && /^(z-index|order)$/.test(node.prop) && /^\d$/.test(node.value);
    return counts ? node.value + (node.important ? '!' : '') : [];
  });
}

browserTest('broken CSS keeps the declarations that Chromium keeps', async () => {
  const page = await open('about:blank');
  const [sheets, attributes] = [withEachFault(SHEET), withEachFault(ATTRIBUTE)];
  const written = [];
  for (const css of sheets) parseStylesheet(css).walkRules(({ selector }) => void written.push(selector));
  const kept = await page.evaluate(
    ([sheets, attributes, written]) => {
      const numbersOf = ({ style, cssRules = [] }) => [
        ...['z-index', 'order']
          .filter((name) => style?.getPropertyValue(name))
          .map((name) => style.getPropertyValue(name) + (style.getPropertyPriority(name) ? '!' : '')),
        ...[...cssRules].flatMap(numbersOf),
      ];
      const sheetOf = (css) => {
        const sheet = new CSSStyleSheet();
        sheet.replaceSync(css);
        return sheet;
      };
      const elementOf = (css) => Object.assign(document.createElement('p'), { style: css });
      return {
        sheets: sheets.map(sheetOf).map(numbersOf),
        attributes: attributes.map(elementOf).map(numbersOf),
        // The parser leaves some bad selectors to the cascade, which treats them as doubtful.
        selectors: written.filter((one) => /[{};]/.test(one) || sheetOf(`${one}{}`).cssRules.length > 0),
      };
    },
    [sheets, attributes, written],
  );
  const table = (texts, numbersAt) => texts.map((css, at) => `${css} => ${numbersAt(css, at).sort()}`);
  const selectors = new Set(kept.selectors);
  expect
    .soft(table(sheets, (css) => numbersIn(parseStylesheet(css), false, selectors)))
    .toEqual(table(sheets, (_, at) => kept.sheets[at]));
  expect(table(attributes, (css) => numbersIn(parseStyleAttribute(css), true, new Set()))).toEqual(
    table(attributes, (_, at) => kept.attributes[at]),
  );
});

test('any text is parsed, and each declaration knows where it stands', () => {
  const pieces = fc.array(fc.constantFrom(...FAULTS, ...SHEET.split('|'), '\\', '😀', '\r\n', '\0'), {
    size: 'medium',
  });
  const hasTrueOffsets = (parts) => {
    const css = parts.join('');
    for (const parse of [parseStylesheet, parseStyleAttribute, parseBlock])
      parse(css).walkDecls(({ prop, raws, source }) => {
        const written = prop + raws.between + raws.value.raw;
        expect(css.slice(source.start.offset, source.end.offset).slice(0, written.length)).toBe(written);
      });
  };
  fc.assert(fc.property(pieces, hasTrueOffsets), { seed: 1, numRuns: 300 });
  expect(parseStylesheet(`${'a{'.repeat(20_000)}${'}'.repeat(20_000)}b{}`).last.selector).toBe('b');
});

describe('a fault in CSS costs only itself', () => {
  test.each([
    '.n{text-align:{{SIDE}};color:#333}.face{width:80px}',
    '.face{ghost;width:80px;width:500px color:red;width:;width:500px!ie;*width:500px}',
    '.face{width:80px}}.face{width:500px}',
    '.face{width:80px};.face{width:500px}',
    '.face{content:"open\n;width:80px}/* .face{width:500px}',
    '@media all{.face{width:80px',
  ])('%j sizes the image, from a file or a <style>', async (css) => {
    const pages = { 'index.html': html(IMAGE, '', LINK), 'inline.html': html(IMAGE, css) };
    const { tags, diagnostics } = await rewritten({ ...pages, 'look.css': css });
    expect(Object.keys(pages).map((page) => tags('img', page)[0].sizes)).toEqual(['80px', '80px']);
    expect(diagnostics).toEqual([]);
  });

  test('a local stylesheet with an error gets no advice about remote hosts', async () => {
    const { diagnostics, heldBack } = await rewritten({ 'index.html': html(IMAGE, '', LINK), 'look.css': '.a{ghost}' });
    expect(JSON.stringify([diagnostics, heldBack])).not.toMatch(/host|remote|html\.stylesheets|unknown-css/);
  });

  test('the CDATA markers and references in the <style> of an XHTML page are no fault', async () => {
    const page = (css) => html('<p><img src="img/a.jpg"/></p>', css);
    const { tags } = await rewritten({
      'a.xhtml': page('<![CDATA[p>img{width:80px}]]>'),
      'b.xhtml': page('p &gt; img{width:80px}'),
    });
    expect(['a.xhtml', 'b.xhtml'].map((name) => tags('img', name)[0].sizes)).toEqual(['80px', '80px']);
  });

  test.each([
    ['a{x:{{Y}};ghost}p{*zoom:1;background:url(img/a.jpg) /* c */;top}}', true],
    ['p{background:url(img/a.jpg)', true],
    ['p{background:url(img/a.jpg) /* open', true],
    ['p{background:url(img/a.jpg', false],
    ['p{background:url(img/a.jpg) rgb(0 0 0', false],
    ['p{background:url(img/a.jpg) color:red}', false],
    ['}p{background:url(img/a.jpg)}', false],
  ])('a rewrite only inserts into %j, and clean undoes that', async (css, isEdited) => {
    const { project, text } = await rewritten({ 'index.html': html('<p>x</p>', '', LINK), 'look.css': css });
    const edited = text('look.css');
    expect(edited.includes('image-set(')).toBe(isEdited);
    expect(edited.replace(/;\/\*imgpipe:v1 \w+\*\/background:image-set\(.*\)\)/, '')).toBe(css);
    await project.rewrite();
    expect(text('look.css')).toBe(edited);
    await project.clean();
    expect(text('look.css')).toBe(css);
  });

  test('clean keeps a bad declaration that the author has put before an addition', async () => {
    const css = 'p{top:0;background:url(img/a.jpg)}';
    const { project, text } = await rewritten({ 'index.html': html('<p>x</p>', '', LINK), 'look.css': css });
    project.write({ 'dist/look.css': text('look.css').replace(';/*imgpipe', ';*zoom:1;/*imgpipe') });
    await project.clean();
    expect(text('look.css')).toBe('p{top:0;background:url(img/a.jpg);*zoom:1;}');
  });
});
