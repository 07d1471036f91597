import { expect, test } from 'vitest';
import { readScript } from '../../../src/page/scripts/script.js';

test('a string that ends in "import" names no module', () => {
  const code = 'import "./a.js"; import { b } from "three"; x = { keyword: "throw import",built_in:"Log" }';
  expect(readScript(code).imports).toEqual(['./a.js', 'three']);
});
