import { expect } from 'vitest';
import { ALL_ENGINES } from '../../support/engines.js';
import { html, rewritten } from '../../support/site.js';

const CSS = 'main{width:300px}img{max-width:100%}.row{display:flex}';
const BODY =
  '<main><img src="img/a.jpg"><p class="row"><img src="img/a.jpg?flex"><b>Text</b></p></main><script>0</script>';
const framed = (sandbox) => html(`<iframe src="page.html" width="600" height="600" sandbox="${sandbox}"></iframe>`);
const SITE = {
  'page.html': html(BODY, CSS),
  'without.html': framed('allow-same-origin'),
  'with.html': framed('allow-same-origin allow-scripts'),
};

const shownInFrame = () =>
  [...frames[0].document.images].map(({ currentSrc, width, height }) => ({
    format: /\.(\w+)(\?|$)/.exec(currentSrc)[1],
    box: `${width}x${height}`,
  }));

for (const { name, test, visit } of ALL_ENGINES) {
  test(`${name} without scripts needs no AVIF and has the same boxes, and with them loads no original`, async () => {
    const { project } = await rewritten(SITE);
    const before = await (await visit(project.at('before'), 'without.html')).page.evaluate(shownInFrame);
    const without = await visit(project.at('dist'), 'without.html');
    const shown = await without.page.evaluate(shownInFrame);
    expect(shown.map(({ box }) => box)).toEqual(before.map(({ box }) => box));
    expect(without.requests.filter((file) => file.endsWith('.avif'))).toEqual([]);

    const scripted = await visit(project.at('dist'), 'with.html');
    expect((await scripted.page.evaluate(shownInFrame))[0]).toEqual({ format: 'avif', box: before[0].box });
    expect(scripted.requests.filter((file) => file.endsWith('.jpg'))).toEqual([]);
  });
}
