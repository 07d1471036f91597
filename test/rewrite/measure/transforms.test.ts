import { expect } from 'vitest';
import { browserTest } from '../../support/browser.js';
import { measured, page } from '../../support/measure.js';

browserTest('a measured image is given its scale, also when it is turned, and a turn alone adds nothing', async () => {
  const transforms = ['transform:scale(3) rotate(30deg)', 'scale:3;rotate:90deg', 'transform:rotate(30deg)'];
  const body = transforms.map((style) => `<p style="width:150px;${style}"><img src="img/a.jpg" alt=""></p>`).join('');
  const { tags } = await measured({ 'index.html': page(body, 'img{width:100%}') });
  const widths = tags().map(({ sizes }) => Number.parseFloat(sizes));
  for (const [index, drawn] of [450, 450, 150].entries()) expect(Math.abs(widths[index] - drawn)).toBeLessThan(5);
});
