import { expect, test } from 'vitest';
import { findSameShots } from '../../../src/mirror/plan/same-shot.js';
import { dng } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import { jpeg } from '../../support/pictures.js';

test.each([
  ['PXL_1.RAW-02.ORIGINAL.dng', 'PXL_1.RAW-01.COVER.jpg'],
  ['a/PXL_1.NIGHT.RAW-02.ORIGINAL.dng', 'a/PXL_1.NIGHT.RAW-01.MP.COVER.jpg'],
  ['PXL_1.PORTRAIT-02.ORIGINAL.jpg', 'PXL_1.PORTRAIT-01.COVER.jpg'],
  ['PXL_2024_1.dng', 'PXL_2024_1.MP.jpg'],
  ['IMG_1234.HEIC', 'IMG_E1234.JPG'],
  ['lake.jpg', 'lake-edited.jpg'],
  ['DSC_1.NEF', 'DSC_1-Enhanced-NR-Edit.tif'],
  ['DSC_1.NEF', 'DSC_1.NEF.jpg'],
])('%s is the original of %s', (original, version) => {
  expect([...findSameShots([version, original, 'other.jpg'])]).toEqual([[original, version]]);
});

test.each([
  ['PXL_1.RAW-01.COVER.jpg', 'PXL_2.RAW-02.ORIGINAL.dng'],
  ['IMG_1234.HEIC', 'IMG_E1235.JPG'],
  ['icon.svg', 'icon-edit.svg'],
  ['user.png', 'user-edit.png'],
  ['a.jpg', 'a.dng'],
])('%s and %s are not taken for one shot under two names', (...names) => {
  expect(findSameShots(names).size).toBe(0);
});

test('both files of a shot are published, and the ignore lines in the notices leave one of each', async () => {
  const { names, diagnostics, project } = await convert(
    {
      'trip (1)/PXL_1.RAW-01.COVER.jpg': jpeg(),
      'trip (1)/PXL_1.RAW-02.ORIGINAL.dng': dng(),
      'a.jpg': jpeg(),
      'a.dng': dng(),
      'a-edited.jpg': jpeg(),
    },
    { formats: [] },
  );
  expect(names).toContain('trip (1)/PXL_1.RAW-02.ORIGINAL.jpg');
  const notices = diagnostics.filter(({ code }) => code === 'same-shot').map(({ message }) => message);
  expect(notices).toEqual([expect.stringContaining('a-edited.jpg'), expect.stringContaining('PXL_1.RAW-01.COVER.jpg')]);
  const ignore = notices.flatMap((message) => JSON.parse(/ignore: (\[.*\])/.exec(message)[1]));
  expect((await project.build({ ignore })).diagnostics).toEqual([]);
  expect(project.list()).toEqual(['a-edited.jpg', 'imgpipe.json', 'trip (1)/PXL_1.RAW-01.COVER.jpg']);
});

test('an image in a format that is not supported is named as such, by its extension or by its bytes', async () => {
  const jxl = Buffer.from([0xff, 0x0a, 1, 2, 3]);
  const { about } = await convert({
    'a.jxl': jxl,
    'b.PSD': '8BPS',
    'c.psd': '8BPS',
    'd.mpo': jpeg(),
    'e.txt': '',
    'f.jpg': jxl,
  });
  expect(about('a.jxl').message).toMatch(/^is in the JPEG XL format, which is not supported.*Export it as JPEG/);
  expect(about('b.PSD').message).toMatch(/^and 1 more in its folder are in the Photoshop format/);
  expect(about('d.mpo').message).toMatch(/Rename it to \.jpg/);
  expect(about('e.txt').message).toMatch(/^is not an image/);
  expect(about('f.jpg')).toMatchObject({ code: 'unsupported-format', message: expect.stringContaining('JPEG XL') });
});
