import { expect, test } from 'vitest';
import { siteOf } from '../../support/check.js';
import { dng, exif, withExif } from '../../support/containers.js';
import { jpeg } from '../../support/pictures.js';
import { html } from '../../support/site.js';

test('a photo with a location that only a script or a link shows is not called unused', async () => {
  const { diagnostics } = await siteOf({
    'index.html': html('<a href=b.dng>RAW</a><script>document.body.style.background = "url(a" + ".jpg)"</script>'),
    'a.jpg': withExif(await jpeg()),
    'b.dng': Buffer.concat([dng(), exif()]),
  }).check();
  expect(diagnostics.map(({ code }) => code)).toEqual(['location-published', 'location-published']);
  for (const { message } of diagnostics) expect(message).not.toMatch(/delete|no page/i);
});
