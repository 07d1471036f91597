import { expect, test } from 'vitest';
import { videoHasLocation } from '../../../src/media/video/location.js';
import { clip, videoTest } from '../../support/clips.js';
import { box, withExif } from '../../support/containers.js';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

const LONDON = '+51.5334-000.1255/';
const latin1 = (text) => Buffer.from(text, 'latin1');
const FTYP = box('ftyp', 'mp42');
/** This puts the index beyond the first megabyte and before the last, where only a walk of the boxes finds it. */
const FRAMES = box('mdat', Buffer.alloc(1_100_000));
const mp4 = (...index) => Buffer.concat([FTYP, FRAMES, box('moov', ...index), FRAMES]);
const tagged = (coordinates) => mp4(box('udta', box(latin1('\xa9xyz'), coordinates)));

function withDataTrack(sample) {
  const offsets = Buffer.alloc(12);
  offsets.writeUInt32BE(FTYP.length + FRAMES.length + 8, 8);
  const handler = box('hdlr', Buffer.alloc(8), 'meta');
  const track = box('trak', box('mdia', handler, box('minf', box('stbl', box('stco', offsets)))));
  return Buffer.concat([FTYP, FRAMES, box('mdat', latin1(sample)), box('moov', track), FRAMES]);
}

function avchd(payload) {
  const packet = (text) => latin1(`\0\0\0\0\x47\x10\x11\x10${text}`.padEnd(192, '\xff'));
  return Buffer.concat([packet(''), packet(payload), packet(''), packet('')]);
}

function located(files) {
  const project = createProject(files);
  return Object.keys(files).filter((name) => videoHasLocation(project.at(name)));
}

test('a location is found wherever a camera keeps it', () => {
  const files = {
    android: tagged(LONDON),
    xmp: Buffer.concat([FTYP, FRAMES, box('uuid', 'exif:GPSLatitude="51,32N"'), FRAMES]),
    sony: Buffer.concat([FTYP, FRAMES, box('meta', '<Item name="Latitude" value="51:32:00.2"/>'), FRAMES]),
    gopro: withDataTrack('GPSFL\x04\0\x01\0\0\0\x03'),
    dashboard: withDataTrack('$GPRMC,123519.00,A,4807.038,N'),
    drone: withDataTrack('[latitude: 51.5334] [longitude: -0.1255]'),
    avchd: avchd('MDPM\x03\xb0\x02\x02\0\0\xb1N\0\0\x03\0\xb2\0\x33\0\x01'),
    cutShort: tagged(LONDON).subarray(0, -1_100_000),
  };
  expect(located(files)).toEqual(Object.keys(files));
});

test('a camera without a fix, a damaged file and a TypeScript module hold no location', () => {
  const files = {
    zeros: tagged('+00.0000+000.0000/'),
    gopro: withDataTrack('GPSFL\x04\0\x01\0\0\0\0'),
    dashboard: withDataTrack('$GPRMC,123519.00,V,,'),
    avchd: avchd('MDPM\x01\x18\x02\x20\x24\x01'),
    damaged: mp4(latin1('\0\0\0\x03trak')),
    empty: '',
    'place.mts': `export const place = '${LONDON}';`,
  };
  expect(located(files)).toEqual([]);
});

videoTest('a location that ffmpeg has carried over is found in each container, and none in a clean file', () => {
  const args = `-metadata location=${LONDON}`;
  const files = {
    'loci.mp4': clip({ args }),
    'keys.mp4': clip({ args: `${args} -movflags use_metadata_tags` }),
    'a.mov': clip({ args, extension: 'mov' }),
    'a.mkv': clip({ args, extension: 'mkv' }),
    'a.ogv': clip({ args: `${args} -c:v libvpx`, extension: 'ogv' }),
    'a.flv': clip({ args, extension: 'flv' }),
    'a.wmv': clip({ args, extension: 'wmv' }),
  };
  const clean = { 'clean.mp4': clip({ sound: true }), 'clean.wmv': clip({ extension: 'wmv' }) };
  expect(located({ ...files, ...clean })).toEqual(Object.keys(files));
});

test('check reports a published video that holds a location, and does not count videos as images', async () => {
  const project = createProject({ 'dist/index.html': html(''), 'dist/a.MOV': tagged(LONDON), 'dist/b.mp4': mp4() });
  expect(await project.check()).toMatchObject({
    ok: false,
    images: 0,
    diagnostics: [
      {
        code: 'location-published',
        file: project.at('dist/a.MOV'),
        message: expect.stringContaining('imgpipe rewrite'),
      },
    ],
  });
});

test('check finds a location whatever the file is called', async () => {
  const photo = withExif(await jpeg());
  const xmp = '<rdf:Description exif:GPSLatitude="51,32N"/>';
  const leaks = {
    'a.3gp': tagged(LONDON),
    'a.jpg.xmp': xmp,
    'a.jpg_original': photo,
    'a.mp4.bak': tagged(LONDON),
    'a.psd': `8BPS${xmp}`,
    upload: photo,
  };
  const others = {
    'index.html': html(xmp),
    'b.3gp': mp4(),
    'b.py': xmp,
    'b.bin': 'II*\0',
    'c.bin': '\0\0\0\0ftyp',
    d: '',
  };
  const files = Object.entries({ ...leaks, ...others }).map(([name, bytes]) => [`dist/${name}`, bytes]);
  const project = createProject(Object.fromEntries(files));
  expect(await project.check()).toMatchObject({
    images: 0,
    diagnostics: Object.keys(leaks).map((name) => ({ code: 'location-published', file: project.at(`dist/${name}`) })),
  });
});
