import { readdirSync } from 'node:fs';
import { test } from 'vitest';
import { formatOfName } from '../../../../src/base/formats.js';
import { fixture } from '../../../support/containers.js';
import { cornersOf, decodeFile } from '../../../support/decode.js';
import { expectColour } from '../../../support/pictures.js';

const NAMES = readdirSync(new URL('../../../fixtures/heif', import.meta.url));

async function expectSquares(name, bytes) {
  const last = name.startsWith('grey') ? [100, 100, 100] : [200, 60, 40];
  const squares = [[0, 0, 0], [255, 255, 255], [60, 60, 60], last];
  const corners = cornersOf(await decodeFile(bytes, formatOfName(name), { widths: [32] }));
  for (const [at, colour] of corners.entries())
    expectColour(colour, [...squares[at], /alpha/.test(name) ? 128 : 255], 3);
}

test.each(NAMES)('%s has its true black, white and colours', (name) => expectSquares(name, fixture(`heif/${name}`)));

test.each(NAMES.filter((name) => name.startsWith('grey')))(
  '%s has them too if only the coded picture tells its range',
  (name) => {
    const bytes = fixture(`heif/${name}`);
    bytes.write('free', bytes.indexOf('colrnclx'));
    return expectSquares(name, bytes);
  },
);
