import { expect, test } from 'vitest';
import { hasLocation } from '../../../../src/media/image/metadata/location.js';
import { tiff, withExif, withSegment } from '../../../support/containers.js';
import { jpeg } from '../../../support/pictures.js';

const picture = await jpeg();
const withXmp = (body) =>
  withSegment(picture, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', `<x:xmpmeta>${body}</x:xmpmeta>`);
const ZERO = [0, 1, 0, 1, 0, 10000];

test.each([
  ['zeros over any denominators', ZERO, ZERO, false],
  ['denominators of zero', [0, 0, 0, 0, 0, 0], [0xffffffff, 0, 0, 0, 0, 0], false],
  ['a place on the equator', ZERO, [32, 1, 30, 1, 0, 1], true],
  ['a place at one degree', [1, 1, 1, 1, 1, 1], [1, 1, 0, 1, 0, 1], true],
])('a GPS block with %s', (_, latitude, longitude, expected) => {
  const gps = { 1: ['ascii', 'N'], 2: ['rational', ...latitude], 4: ['rational', ...longitude] };
  expect(hasLocation(withExif(picture, tiff({ 34853: ['directory', gps] })))).toBe(expected);
});

test.each([
  ['<a exif:GPSLatitude="0,0.0000N" exif:GPSLongitude="0,0.0000E" exif:GPSLatitudeRef="N"/>', false],
  ['<exif:GPSLatitude>0/1 0/1 0/10000</exif:GPSLatitude><exif:GPSLongitude/>', false],
  ['<a exif:GPSLatitude=""/>', false],
  ['<a exif:GPSLatitude="0,0.0N" exif:GPSLongitude="32,30.5E"/>', true],
  ['<exif:GPSLatitude>0,0.5N</exif:GPSLatitude>', true],
  ['<exif:GPSLatitude><rdf:Seq><rdf:li>46</rdf:li></rdf:Seq></exif:GPSLatitude>', true],
  ['<a drone-dji:GpsLatitude="+46.5"/>', true],
])('whether %s is a location: %s', (xmp, expected) => {
  expect(hasLocation(withXmp(xmp))).toBe(expected);
});
