import { expect, test } from 'vitest';
import { backgroundReadingOf } from '../../../src/page/scripts/background-reading.js';

test.each([
  ['hero.style.backgroundImage.slice(5, -2)', 'attributes'],
  ['hero.style["background-image"]', 'attributes'],
  ['u = hero.style.backgroundImage.replace(/url\\(|["\')]/g, ""); new Image().src = u', 'loads'],
  ['u = hero.style.backgroundImage.slice(5, -2).replace("-small", ""); new Image().src = u', 'attributes'],
  ['u = hero.style.backgroundImage.slice(5, -6); new Image().src = u + "_hd.jpg"', 'attributes'],
  ['u = hero.style.background', 'attributes'],
  ['hero.style.getPropertyValue("background-image")', 'attributes'],
  ['/url\\((.*)\\)/.exec(hero.getAttribute("style"))', 'attributes'],
  ['$(hero).attr("style").split("url(")', 'attributes'],
  ['getComputedStyle(hero).backgroundImage', 'computed'],
  ['const s = getComputedStyle(hero); use(s.background)', 'computed'],
  ['const { backgroundImage: b } = getComputedStyle(hero)', 'computed'],
  ['u = on ? s.backgroundImage : ""', 'computed'],
  ['$(hero).css("background-image")', 'computed'],
  ["$(hero).css('background')", 'computed'],
  ['read(hero, "background-image")', 'computed'],
  ['for (const p of ["backgroundImage", "cursor"]) use(s[p])', 'computed'],
  ['hero.style.backgroundImage = "none"; hero.style.background = "red"', undefined],
  ['$(a).css("background-image", u).css({ backgroundImage: u, "background-image": u })', undefined],
  ['sheet.insertRule("p{background-image:none}")', undefined],
  ['a.style.backgroundColor; theme.background; a.getAttribute("style")', undefined],
])('%s reads: %s, however long the script is', (code, reading) => {
  expect(backgroundReadingOf(code)).toBe(reading);
  expect(backgroundReadingOf(`${'pad();'.repeat(50_000)}${code}`)).toBe(reading);
});
