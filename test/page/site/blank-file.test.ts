import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { brotliCompressSync, brotliDecompressSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { blankedCopy } from '../../../src/media/image/blank/image.js';
import { readBmp, readIco } from '../../../src/media/image/containers/bitmap.js';
import { planBlanking } from '../../../src/page/site/blank-file.js';
import { clip, ffmpeg, probe, videoTest } from '../../support/clips.js';
import {
  bmp,
  box,
  dng,
  exif,
  fixture,
  ico,
  pngChunk,
  rewrap,
  SECRET,
  tiff,
  withChunks,
  withExif,
  withSegment,
} from '../../support/containers.js';
import { exiftoolTest, hasExiftool, privateTagsIn, tagsOf } from '../../support/exiftool.js';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const join = (...parts) => Buffer.concat(parts.map((part) => (typeof part === 'string' ? latin1(part) : part)));
const u32 = (...values) => Buffer.from(new Uint32Array(values).buffer).swap32();

const PHOTO = await jpeg(64, 48);
const PNG = await sharp(PHOTO).png().toBuffer();
const LOCATED = withExif(PHOTO, exif({ 274: ['short', 6], 33432: ['ascii', 'Ana'] }));
const LONDON = '+51.5334-000.1255/';
const xmp = (attributes, body = '') =>
  `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description ${attributes}>${body}</rdf:Description></rdf:RDF></x:xmpmeta>`;
const XMP = xmp(`aux:SerialNumber="${SECRET}"`, `<exif:GPSLatitude>46,${SECRET}N</exif:GPSLatitude>`);
const withXmp = (picture, text) => withSegment(picture, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', text);
const withNote = (make, note) => tiff({ 271: ['ascii', make], 34665: ['directory', { 37500: ['byte', ...note] }] });
const MOVIE = join(box('ftyp', 'mp42'), box('moov', box('udta', box('\xa9xyz', `\0\x12\x15\xc7${LONDON}`))));

/** Blanks a file, and checks what holds for all: the file is not touched, and the result needs no more blanking. */
async function blanked(bytes, name = 'file') {
  const project = createProject({ [name]: bytes });
  chmodSync(project.at(name), 0o444);
  const plan = await planBlanking(project.at(name));
  expect(plan.status, name).toBe('private');
  const file = project.at(`after-${name}`);
  await plan.writeTo(file);
  expect(project.read(name).equals(Buffer.from(bytes)), 'the original is unchanged').toBe(true);
  expect(await planBlanking(file), 'the result').toEqual({ status: 'clean' });
  return { bytes: readFileSync(file), file, original: project.at(name) };
}

const statusOf = async (bytes, name = 'file') => (await planBlanking(createProject({ [name]: bytes }).at(name))).status;
const pixelsOf = (bytes) => sharp(bytes).autoOrient().raw().toBuffer();

function withExtendedXmp(text, cut) {
  const digest = createHash('md5').update(text).digest('hex').toUpperCase();
  const piece = (picture, start, end) =>
    withSegment(
      picture,
      0xe1,
      `http://ns.adobe.com/xmp/extension/\0${digest}`,
      u32(text.length, start),
      text.slice(start, end),
    );
  return withXmp(piece(piece(PHOTO, cut), 0, cut), xmp(`xmpNote:HasExtendedXMP="${digest}"`));
}

const tagged = (format) =>
  sharp(PHOTO)
    .withExif({ IFD2: { BodySerialNumber: SECRET } })
    .withXmp(XMP)
    .toFormat(format)
    .toBuffer();
const GIF = await sharp(PHOTO).gif().toBuffer();

test.each([
  ['EXIF', LOCATED],
  ['XMP', withXmp(PHOTO, XMP)],
  [
    'a structure in XMP',
    withXmp(PHOTO, xmp('', `<e:LocationShown><rdf:Bag><rdf:li e:Name="${SECRET}"/></rdf:Bag></e:LocationShown>`)),
  ],
  ['extended XMP that is cut inside a name', withExtendedXmp(XMP, XMP.indexOf('Number'))],
  ['IPTC', withSegment(PHOTO, 0xed, 'Photoshop 3.0\x008BIM\x04\x04\0\0', u32(19), `\x1c\x02\x5a\0\x0e${SECRET}`)],
  ['a maker note', withExif(PHOTO, withNote('Any', latin1(SECRET)))],
  ['a thumbnail', withExif(PHOTO, tiff({ 274: ['short', 1], next: { 513: ['data', LOCATED] } }))],
  ['a second picture', join(PHOTO, LOCATED)],
  ["a maker's own segment", withSegment(PHOTO, 0xec, `[camera info]\nSerial#=${SECRET}`)],
  ["a motion photo's clip", join(PHOTO, box('ftyp', 'mp42'), box('moov', box('udta', box('CAME', SECRET))))],
  ["a PNG's EXIF", withChunks(PNG, pngChunk('eXIf', exif()))],
  ["a PNG's XMP", withChunks(PNG, pngChunk('iTXt', `XML:com.adobe.xmp\0\0\0\0\0${XMP}`))],
  ["ImageMagick's text", withChunks(PNG, pngChunk('tEXt', `exif:BodySerialNumber\0${SECRET}`))],
  ["a GIF's comment", join(GIF.subarray(0, -1), `\x21\xfe\x05GPSLa\x15titude ${SECRET}\0;`)],
  ['a WebP', await tagged('webp')],
  ['an AVIF', await tagged('avif')],
  ['a TIFF', await tagged('tiff')],
])('what is private in %s goes, and the picture stays', async (_, source) => {
  const { bytes } = await blanked(source);
  expect(source.includes(SECRET), 'the source holds the secret').toBe(true);
  expect(bytes.includes(SECRET), 'the result holds it').toBe(false);
  expect((await pixelsOf(bytes)).equals(await pixelsOf(source)), 'the pixels are the same').toBe(true);
});

test.each([
  ['a.heic', rewrap(fixture('quadrants.heic'), { exif: exif() })],
  ['a.dng', dng({ preview: LOCATED, tags: { 50735: ['ascii', SECRET] } })],
  ['a.jpg_original', LOCATED],
  ['a.xmp_original', latin1(XMP)],
  ['a.psd', join('8BPS', exif())],
])('%s is blanked where it stands', async (name, source) => {
  const { bytes } = await blanked(source, name);
  expect({ secret: bytes.includes(SECRET), length: bytes.length }).toEqual({ secret: false, length: source.length });
});

exiftoolTest('ExifTool finds nothing private in encoded blocks, and still finds the rest', async () => {
  const hex = `\nexif\n${exif().length + 6}\n${join('Exif\0\0', exif()).toString('hex').replace(/.{72}/g, '$&\n')}\n`;
  const panorama = xmp('xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:FullPanoWidthPixels="64"');
  const results = await Promise.all([
    blanked(withChunks(PNG, pngChunk('zTXt', 'Raw profile type exif\0\0', deflateSync(hex))), 'a.png'),
    blanked(withExtendedXmp(XMP.replace('</rdf:D', '<dc:rights>Ana</dc:rights>$&'), 200), 'a.jpg'),
    blanked(withXmp(LOCATED, panorama), 'b.jpg'),
  ]);
  for (const tags of tagsOf(results.map(({ original }) => original))) expect(privateTagsIn(tags)).not.toEqual([]);
  const after = tagsOf(results.map(({ file }) => file));
  expect(after.flatMap(privateTagsIn)).toEqual([]);
  expect(after.slice(1)).toMatchObject([
    { 'XMP-dc:Rights': 'Ana' },
    { 'IFD0:Copyright': 'Ana', 'IFD0:Orientation': 6, 'XMP-GPano:FullPanoWidthPixels': 64 },
  ]);
});

test('a picture in XMP, packed metadata and a sidecar in UTF-16 are blanked too', async () => {
  const portrait = await blanked(withXmp(PHOTO, xmp(`GImage:Data="${LOCATED.toString('base64')}"`)));
  const inner = Buffer.from(/Data="(.*?)"/.exec(portrait.bytes.toString('latin1'))[1], 'base64');
  expect(inner.equals((await blanked(LOCATED)).bytes)).toBe(true);
  const jxl = await blanked(join(box('JXL ', '\r\n\x87\n'), box('brob', 'xml ', brotliCompressSync(XMP))));
  expect(brotliDecompressSync(jxl.bytes.subarray(24)).toString()).toMatch(/<rdf:Description +> +<\/rdf:Description>/);
  const sidecar = await blanked(Buffer.from(`\ufeff${XMP}`, 'utf16le'));
  expect(sidecar.bytes.toString('utf16le')).toMatch(/^\ufeff<x:.*<rdf:Description +> +<\/rdf:Description>/);
});

test("a RAW file keeps its maker note, and of Nikon's serial number the byte that deciphers the white balance", async () => {
  const note = join('Nikon\0\x02\x10\0\0', tiff({ 29: ['ascii', '6107872'], 151: ['ascii', 'white balance'] }));
  const { bytes } = await blanked(withNote('NIKON', note), 'a.nef');
  expect(bytes.equals(withNote('NIKON', latin1(note.toString('latin1').replace('6107872', '0000224'))))).toBe(true);
  expect(await statusOf(withNote('Phase One', latin1(SECRET)), 'a.iiq'), 'an unknown maker').toBe('stuck');
});

test.each([
  ['a plain photo', PHOTO],
  ["Apple's maker note", withExif(PHOTO, withNote('Apple', latin1('Apple iOS\0\0\x01MM\0\0')))],
  ['GPS tags without a fix', withXmp(PHOTO, xmp('exif:GPSLatitude="0,0.0N" exif:GPSVersionID="2.2" p:City=""'))],
  ['a map', '<svg xmlns:map="urn:map"><metadata/><path map:country="CH" d="M+51.53-10.12"/></svg>'],
  ['a page about XMP', html(XMP)],
  ['an archive', gzipSync(`notes ${XMP}`)],
  ['an empty file', ''],
])('%s is clean', async (_, bytes) => {
  expect(await statusOf(bytes)).toBe('clean');
});

const BASE64 = LOCATED.toString('base64');
const PERCENT = LOCATED.toString('hex').replace(/../g, '%$&');
const svg = (body) => `<svg xmlns="http://www.w3.org/2000/svg">${body}</svg>`;
const image = (url) => svg(`<image href="${url}"/>`);

test.each([
  ['a parameter', image(`data:image/jpeg;charset=utf-8;base64,${BASE64}`)],
  ['capitals and spaces', image(` DATA:image/jpeg; BASE64 ,${BASE64.replace(/.{60}/g, '$&\n ')}`)],
  ['percent-encoding', image(`data:image/jpeg,${PERCENT}`)],
  ['both encodings, and no type', image(`data:;base64,${encodeURIComponent(BASE64)}#top`)],
  ['character references', image(`&#100;ata:image/jpeg;base64&#44;${BASE64.replaceAll('/', '&#x2F;')}`)],
  ['CSS', svg(`<style>a{fill:url(data:image/jpeg,${PERCENT})}</style>`)],
  ['a style attribute', svg(`<g style="fill:url(&quot;data:image/jpeg;base64,${BASE64}&quot;)"/>`)],
  ['an entity', `<!DOCTYPE svg [<!ENTITY a 'data:image/jpeg;base64,${BASE64}'>]>${image('&a;')}`],
])('a photo in a data: URL with %s is blanked, in an SVG and in an .svgz', async (_, source) => {
  const text = (await blanked(source)).bytes.toString();
  const [url] = /data:[^"')&]*/.exec(text);
  const embedded = Buffer.from(await (await fetch(url)).arrayBuffer());
  expect(embedded.equals((await blanked(LOCATED)).bytes)).toBe(true);
  expect(text.slice(-6)).toBe('</svg>');
  expect(gunzipSync((await blanked(gzipSync(source))).bytes).toString()).toBe(text);
});

test('bytes after the end of a BMP or an ICO are not copied to the mirror', () => {
  expect(readBmp(join(bmp(3, 2), SECRET)).bytes).toEqual(bmp(3, 2));
  const icon = readIco(ico(PNG)).bytes;
  expect(readIco(join(icon, SECRET)).bytes).toEqual(icon);
});

/** Builds an MP4 whose one track has these samples, after `gap` bytes of frames. */
function withTrack(format, samples, gap = 0) {
  const head = join(box('ftyp', 'mp42'), box('mdat', Buffer.alloc(gap), ...samples));
  const tables = box(
    'stbl',
    box('stsd', u32(0, 1), box(format, Buffer.alloc(8))),
    box('stsc', u32(0, 1, 1, samples.length, 1)),
    box('stsz', u32(0, 0, samples.length, ...samples.map(({ length }) => length))),
    box('stco', u32(0, 1, 20 + gap)),
  );
  return join(head, box('moov', box('trak', box('mdia', box('hdlr', u32(0, 0), 'meta'), box('minf', tables)))));
}

const PLACE = 'x'.repeat(12);
const GYRO = '\0\0\x02\0gyroscope...';
test.each([
  ['gpmd', `GYROs\x04\0\x01keptGPS5l\x0c\0\x01${PLACE}`, `GYROs\x04\0\x01keptFREEl\x0c\0\x01${'\0'.repeat(12)}`],
  ['camm', `${GYRO}\0\0\x05\0${PLACE}${PLACE}`, `${GYRO}\0\0\x05\0${'\0'.repeat(24)}`],
  ['mebx', `\0\0\0\x1a\0\0\0\x01${LONDON}`, '\0\0\0\x1a\0\0\0\x01+00.0000-000.0000/'],
  ['text', 'ISO 100 [latitude: 51.5334] [longitude: -0.1255]', 'ISO 100 [latitude: 00.0000] [longitude: -0.0000]'],
  ['text', '$GPRMC,123519,A,4807.038,N,01131.000,E,022.4', '$GPRMC,123519,A,0000.000,N,00000.000,E,022.4'],
  ['djmd', PLACE, '\0'.repeat(12)],
])('every sample of a %s track loses its place, and nothing else', async (format, before, after) => {
  const { bytes } = await blanked(withTrack(format, [before, before, before], 5_000_000));
  expect(bytes.equals(withTrack(format, [after, after, after], 5_000_000))).toBe(true);
});

test('a clip that is larger than any buffer is searched', async () => {
  const project = createProject({ 'a.mp4': join(MOVIE, u32(0), 'mdat') });
  truncateSync(project.at('a.mp4'), 5 * 2 ** 30);
  expect(statSync(project.at('a.mp4')).size).toBeGreaterThan(2 ** 32);
  expect((await planBlanking(project.at('a.mp4'))).status).toBe('private');
});

const decoded = (file, ...args) =>
  execFileSync('ffmpeg', ['-v', 'error', '-xerror', '-i', file, ...args, '-']).toString();

videoTest.each([
  ['mp4', ''],
  ['mp4', '-movflags use_metadata_tags'],
  ['mov', ''],
  ['3gp', '-c:v mpeg4'],
  ['mkv', ''],
  ['webm', '-c:v libvpx'],
  ['ogv', '-c:v libvpx'],
  ['flv', ''],
  ['wmv', ''],
])('a .%s clip %s loses its location, and keeps its frames and its title', async (extension, more) => {
  const source = clip({ extension, args: `-metadata location=${LONDON} -metadata title=Lake ${more}` });
  const { file, original } = await blanked(source, `a.${extension}`);
  const [before, after] = [original, file].map((path) => JSON.stringify(probe(path)));
  expect(before).toContain('51.533');
  expect(after).not.toContain('51.533');
  expect(readFileSync(file, 'latin1').replaceAll('\0', '')).toContain('Lake');
  expect(decoded(file, '-f', 'framemd5')).toBe(decoded(original, '-f', 'framemd5'));
  if (hasExiftool) expect(privateTagsIn(tagsOf([file])[0])).toEqual([]);
});

videoTest.each([
  ['mp4', '-c:s mov_text'],
  ['mp4', '-c:s mov_text -g 2 -movflags frag_keyframe+empty_moov'],
  ['mkv', ''],
])("a drone's subtitles in a .%s clip %s lose their coordinates", async (extension, args) => {
  const cue = (index) =>
    `${index}\n00:00:00,${index}00 --> 00:00:00,${index + 1}00\nISO 100, GPS (8.6146, 47.3771, 19)\n\n`;
  const subtitles = createProject({ 'a.srt': [1, 2, 3].map(cue).join('') }).at('a.srt');
  const source = ffmpeg(`-f lavfi -i color=s=32x32:d=0.5 -i ${subtitles} ${args}`, extension);
  const { file, original } = await blanked(source, `a.${extension}`);
  expect(decoded(file, '-f', 'srt').match(/ISO.*/g)).toEqual(Array(3).fill('ISO 100, GPS (0.0000, 00.0000, 19)'));
  expect(decoded(file, '-f', 'framemd5')).toBe(decoded(original, '-f', 'framemd5'));
});

videoTest.each(['m2ts', 'mp4'])(
  "AVCHD's tags in the frames of a .%s clip lose their coordinates",
  async (extension) => {
    const stream = ffmpeg('-f lavfi -i testsrc=s=64x64:d=0.2 -bf 0', 'h264');
    const tags = '\x03\xb1N\0\0\x03\0\xb2\x01\x33\x01\x01\xe0\x01\x08\x01\x01';
    const message = join(
      '\0\0\0\x01\x06\x05\x24',
      Buffer.from('17ee8c60f84d11d98cd60800200c9a66', 'hex'),
      `MDPM${tags}\x80`,
    );
    const input = createProject({ 'a.h264': join(message, stream) }).at('a.h264');
    const source = ffmpeg(`-r 25 -i ${input} -c copy -bsf:v setts=ts=N*DURATION`, extension);
    const { bytes, file, original } = await blanked(source, `a.${extension}`);
    expect(bytes.includes(latin1(`MDPM\x03\xff\xff\0\0\x03${'\xff'.repeat(6)}\xe0`))).toBe(true);
    expect(decoded(file, '-f', 'framemd5')).toBe(decoded(original, '-f', 'framemd5'));
  },
);

test('a damaged file gives a result or an obstacle, and never an exception', () => {
  const sources = [
    LOCATED,
    join(LOCATED, withTrack('gpmd', [PLACE]), MOVIE),
    withChunks(PNG, pngChunk('eXIf', exif())),
    GIF,
    dng({ width: 8, height: 8, preview: LOCATED }),
    ico(PNG),
  ];
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 12 });
  const property = fc.property(fc.constantFrom(...sources), damage, fc.nat(200), (source, changes, cut) => {
    const bytes = Buffer.from(source.subarray(0, Math.max(1, source.length - cut)));
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const { bytes: result, blanker } = blankedCopy(bytes);
    expect(blanker.found.size > 0, 'a change is reported').toBe(!result.equals(bytes));
  });
  fc.assert(property, { seed: 24, numRuns: 1500 });
});

test.each([
  [
    'text that unpacks without end',
    () => withChunks(PNG, pngChunk('zTXt', 'a\0\0', deflateSync(Buffer.alloc(70_000_000)))),
  ],
  ['properties that never close', () => withXmp(PHOTO, '<a:City>'.repeat(8000))],
  [
    'a track of four billion empty samples',
    () =>
      join(
        PHOTO,
        withTrack('gpmd', ['x'])
          .toString('latin1')
          .replace(/(stsc.{12}).{4}(.*stsz.{4}).{8}/s, '$1\xff\xff\xff\xff$2\0\0\0\x01\xff\xff\xff\xff'),
      ),
  ],
])('a file with %s is given up on', async (_, make) => {
  expect(await statusOf(make())).toBe('stuck');
});

test('check fails for a serial number alone, and passes a file that is listed in keepLocation', async () => {
  const files = {
    'dist/index.html': html(''),
    'dist/a.jpg': withXmp(PHOTO, xmp('a:SerialNumber="7"')),
    'dist/maps/b.jpg': LOCATED,
  };
  const project = createProject(files, { keepLocation: ['maps/**'] });
  expect((await project.check()).diagnostics).toMatchObject([
    { code: 'location-published', file: project.at('dist/a.jpg'), message: expect.stringContaining('serial number') },
  ]);
});
