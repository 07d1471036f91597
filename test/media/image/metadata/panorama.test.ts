import sharp from 'sharp';
import { expect, test } from 'vitest';
import { clip, probe, videoTest } from '../../../support/clips.js';
import { box } from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';
import { photo } from '../../../support/pictures.js';

/** The tags are those of a picture that was stitched at twice the size of the source. */
const XMP = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 exif:GPSLatitude="46,30N" GPano:ProjectionType="equirectangular" GPano:PoseHeadingDegrees="123.0"
 GPano:InitialViewHeadingDegrees="77" GPano:PosePitchDegrees='-2.5' GPano:FullPanoWidthPixels="800"
 GPano:FullPanoHeightPixels="400" GPano:CroppedAreaImageWidthPixels="400" GPano:CroppedAreaImageHeightPixels="160">
<GPano:CroppedAreaLeftPixels>40</GPano:CroppedAreaLeftPixels><GPano:CroppedAreaTopPixels>120</GPano:CroppedAreaTopPixels>
</rdf:Description></rdf:RDF></x:xmpmeta>`;
const panorama = () => photo(200, 80).withXmp(XMP);

async function tagsOf(bytes) {
  const xmp = String((await sharp(bytes).metadata()).xmp);
  return Object.fromEntries(
    [...xmp.matchAll(/ (?:GPano|exif):(\w+)="(.*?)"/g)].map(([, name, value]) => [name, value]),
  );
}

const geometry = (...lengths) => {
  const names =
    'FullPanoWidth FullPanoHeight CroppedAreaImageWidth CroppedAreaImageHeight CroppedAreaLeft CroppedAreaTop';
  const tags = names.split(' ').map((name, index) => [`${name}Pixels`, String(lengths[index])]);
  return { ProjectionType: 'equirectangular', PosePitchDegrees: '-2.5', ...Object.fromEntries(tags) };
};

test('every file of a panorama has its geometry at its own size, and no heading or location', async () => {
  const sources = Object.fromEntries(
    ['jpeg', 'png', 'webp', 'avif'].map((type) => [`${type}.${type}`, panorama()[type]()]),
  );
  const { names, file, diagnostics } = await convert(sources, { widths: [100, 200], effort: 'fast' });
  expect(diagnostics).toEqual([]);
  expect(names).toHaveLength(18);
  for (const name of names) {
    const expected = name.includes('-100w') ? geometry(200, 100, 100, 40, 10, 30) : geometry(400, 200, 200, 80, 20, 60);
    expect(await tagsOf(file(name)), name).toEqual(expected);
  }
});

test('a crop moves the picture on its sphere, and a thumbnail is no panorama', async () => {
  const rules = [
    { match: 'cut.jpg', crop: { left: 50, top: 10, width: 100, height: 40 } },
    { match: 'square.jpg', aspectRatio: 1 },
  ];
  const { file } = await convert(
    { 'cut.jpg': panorama().jpeg(), 'square.jpg': panorama().jpeg() },
    { formats: [], rules },
  );
  expect(await tagsOf(file('cut.jpg'))).toEqual(geometry(400, 200, 100, 40, 70, 70));
  expect(await tagsOf(file('square.jpg'))).toEqual({});
});

/** Adds the boxes of Spherical Video V2 to a clip whose index comes last, so that no offset moves. */
function asSphere(mp4) {
  const pose = Buffer.alloc(16);
  pose.writeInt32BE(123 << 16, 4);
  pose.writeInt32BE(5 << 16, 8);
  const projection = box('proj', box('prhd', pose), box('equi', Buffer.alloc(20)));
  const added = Buffer.concat([
    box('st3d', Buffer.from([0, 0, 0, 0, 1])),
    box('sv3d', box('svhd', Buffer.alloc(5)), projection),
  ]);
  const movie = mp4.lastIndexOf('moov');
  const at = mp4.indexOf('avcC', movie) - 4;
  const bytes = Buffer.concat([mp4.subarray(0, at), added, mp4.subarray(at)]);
  for (const type of ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsd', 'avc1']) {
    const size = bytes.indexOf(type, movie) - 4;
    bytes.writeUInt32BE(bytes.readUInt32BE(size) + added.length, size);
  }
  return bytes;
}

videoTest('a 360° clip keeps its projection and its stereo layout, and loses its heading', async () => {
  const { project } = await convert({ 'a.mp4': asSphere(clip()) }, { video: { formats: ['vp9'] } });
  const sideDataOf = (file) => probe(project.at(file)).picture.side_data_list;
  expect(sideDataOf('src/img/a.mp4')).toContainEqual(expect.objectContaining({ yaw: 123 }));
  for (const name of ['a.mp4', 'a.webm']) {
    const sideData = sideDataOf(`dist/img/${name}`);
    expect(sideData).toContainEqual(expect.objectContaining({ projection: 'equirectangular', yaw: 0, pitch: 5 }));
    expect(sideData).toContainEqual(expect.objectContaining({ type: 'top and bottom' }));
  }
});
