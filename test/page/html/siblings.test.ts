import { expect, test } from 'vitest';
import { parseDocument } from '../../../src/page/html/dom.js';
import { indexIn, previousElementOf } from '../../../src/page/html/siblings.js';
import { randomFrom } from '../../support/pictures.js';

test('a node is found in a long list, in whichever order the nodes are asked about', () => {
  const images = parseDocument('<img> text '.repeat(200), false).elements.filter(({ tagName }) => tagName === 'img');
  const inOrder = [...images.keys()];
  const random = randomFrom(1);
  for (const at of [...inOrder, ...inOrder.toReversed(), ...inOrder.map(() => Math.floor(random() * 200))]) {
    expect(indexIn(images[at].parentNode, images[at])).toBe(at * 2);
    expect(previousElementOf(images[at]) === (images[at - 1] ?? null), `the element before image ${at}`).toBe(true);
  }
});
