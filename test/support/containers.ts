// Writers for the containers that sharp cannot write, from the formats' published layouts. They share no code with src/.
import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';

export const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));

const bytes = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : Buffer.from(part))));
const number =
  (size, order) =>
  (...values) =>
    bytes(
      ...values.map((value) => {
        const buffer = Buffer.alloc(size);
        buffer[`writeUInt${order}`](value < 0 ? value + 256 ** size : value, 0, size);
        return buffer;
      }),
    );
const u16 = number(2, 'BE');
const u32 = number(4, 'BE');
const le16 = number(2, 'LE');
const le32 = number(4, 'LE');

const TYPES = {
  byte: [1, 1, (...values) => bytes(values)],
  ascii: [2, 1, (text) => bytes(Buffer.from(text), [0])],
  short: [3, 2, le16],
  long: [4, 4, le32],
  rational: [5, 8, le32],
  signed: [10, 8, le32],
};

/** Writes a little-endian TIFF. A tag is [type, ...values], ['data', buffer] for an offset, or ['directory', tags]. */
export function tiff(first, headerTail = '') {
  let file = bytes('II*\0', le32(0), headerTail);
  const append = (data) => {
    const offset = file.length;
    file = bytes(file, data, Buffer.alloc(data.length % 2));
    return offset;
  };
  const directory = ({ next, ...tags }) => {
    const entries = Object.entries(tags).map(([tag, [type, ...values]]) => {
      if (type === 'data' || type === 'directory')
        return bytes(le16(Number(tag), 4), le32(1, (type === 'data' ? append : directory)(values[0])));
      const [code, size, encode] = TYPES[type];
      const data = encode(...values);
      return bytes(
        le16(Number(tag), code),
        le32(data.length / size),
        data.length > 4 ? le32(append(data)) : bytes(data, Buffer.alloc(4 - data.length)),
      );
    });
    return append(bytes(le16(entries.length), ...entries, le32(next ? directory(next) : 0)));
  };
  const offset = directory(first);
  file.writeUInt32LE(offset, 4);
  return file;
}

export const SECRET = 'SN-0042-SECRET';
export const exif = (tags = {}) =>
  tiff({
    34665: ['directory', { 42033: ['ascii', SECRET] }],
    34853: [
      'directory',
      { 1: ['ascii', 'N'], 2: ['rational', 46, 1, 30, 1, 7, 1], 3: ['ascii', 'E'], 4: ['rational', 8, 1, 2, 1, 9, 1] },
    ],
    ...tags,
  });
export const XMP = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description xmlns:exif="http://ns.adobe.com/exif/1.0/" exif:GPSLatitude="46,30N" exif:UserComment="${SECRET}"/></rdf:RDF></x:xmpmeta>`;

export function withSegment(jpeg, marker, ...payload) {
  const data = bytes(...payload);
  return bytes(jpeg.subarray(0, 2), [0xff, marker], u16(data.length + 2), data, jpeg.subarray(2));
}
export const withExif = (jpeg, block = exif()) => withSegment(jpeg, 0xe1, 'Exif\0\0', block);
export const withProfile = (jpeg, icc) => withSegment(jpeg, 0xe2, 'ICC_PROFILE\0\x01\x01', icc);

export const pngChunk = (type, ...data) =>
  bytes(u32(bytes(...data).length), type, ...data, u32(crc32(bytes(type, ...data))));
export const withChunks = (png, ...chunks) => bytes(png.subarray(0, 33), ...chunks, png.subarray(33));

export function apng(first, second) {
  const dataOf = (png) => png.subarray(png.indexOf('IDAT') + 4).subarray(0, png.readUInt32BE(png.indexOf('IDAT') - 4));
  const control = (sequence) => pngChunk('fcTL', u32(sequence), first.subarray(16, 24), u32(0, 0), u16(1, 10), [0, 0]);
  return bytes(
    first.subarray(0, 33),
    pngChunk('acTL', u32(2, 0)),
    control(0),
    pngChunk('IDAT', dataOf(first)),
    control(1),
    pngChunk('fdAT', u32(2), dataOf(second)),
    pngChunk('IEND'),
  );
}

export function ico(png) {
  return bytes(le16(0, 1, 1), [png[19], png[23], 0, 0], le16(1, 32), le32(png.length, 22), png);
}

export function bmp(width, height) {
  const pixels = Buffer.alloc(width * height * 4, 200);
  return bytes(
    'BM',
    le32(54 + pixels.length, 0, 54, 40, width, height),
    le16(1, 32),
    le32(0, pixels.length, 0, 0, 0, 0),
    pixels,
  );
}

/** Writes an ICC profile of three colorants, as XYZ relative to D50, and a gamma. */
export function iccProfile([red, green, blue], gamma) {
  const xyz = (values) => bytes('XYZ \0\0\0\0', u32(...values.map((value) => Math.round(value * 65536))));
  const curve = bytes('curv\0\0\0\0', u32(1), u16(Math.round(gamma * 256), 0));
  const white = xyz([0.9642, 1, 0.8249]);
  const tags = Object.entries({
    wtpt: white,
    rXYZ: xyz(red),
    gXYZ: xyz(green),
    bXYZ: xyz(blue),
    rTRC: curve,
    gTRC: curve,
    bTRC: curve,
  });
  let end = 132 + tags.length * 12;
  const table = tags.map(([name, data]) => {
    end += data.length;
    return bytes(name, u32(end - data.length, data.length));
  });
  const header = bytes(
    u32(end, 0, 0x02100000),
    'mntrRGB XYZ ',
    Buffer.alloc(12),
    'acsp',
    Buffer.alloc(28),
    white.subarray(8),
    Buffer.alloc(48),
  );
  return bytes(header, u32(tags.length), ...table, ...tags.map(([, data]) => data));
}

export const box = (type, ...body) => bytes(u32(bytes(...body).length + 8), type, ...body);
const boxIn = (file, type) =>
  file.subarray(file.indexOf(type) - 4).subarray(0, file.readUInt32BE(file.indexOf(type) - 4));

/** Wraps the one coded image of a HEIC or AVIF in a new container. `turns` are quarter turns anticlockwise. */
export function rewrap(file, { turns, nclx, icc, exif: block, thumbnail } = {}) {
  const [codec, config] = file.includes('hvcC') ? ['hvc1', 'hvcC'] : ['av01', 'av1C'];
  const picture = boxIn(file, 'mdat').subarray(8);
  const colours = [
    box('colr', 'nclx', u16(...(nclx ?? [1, 13]), 6), [0x80]),
    ...(icc ? [box('colr', 'prof', icc)] : []),
  ];
  const properties = [boxIn(file, config), boxIn(file, 'ispe'), ...colours, ...(turns ? [box('irot', [turns])] : [])];
  const items = [
    [codec, picture],
    ...(block ? [['Exif', bytes(u32(0), block), 'cdsc']] : []),
    ...(thumbnail ? [[codec, picture, 'thmb']] : []),
  ];
  const pictures = items.flatMap(([type], index) => (type === codec ? [index + 1] : []));
  const head = (start) => {
    let end = start;
    const locations = items.map(([, data], index) => {
      end += data.length;
      return bytes(u16(index + 1, 0, 1), u32(end - data.length, data.length));
    });
    const associations = pictures.map((id) =>
      bytes(u16(id), [properties.length, ...properties.map((_, index) => 0x81 + index)]),
    );
    const references = items.slice(1).map(([, , kind], index) => box(kind, u16(index + 2, 1, 1)));
    return bytes(
      boxIn(file, 'ftyp'),
      box(
        'meta',
        u32(0),
        box('hdlr', u32(0, 0), 'pict', u32(0, 0, 0), [0]),
        box('pitm', u32(0), u16(1)),
        box('iloc', u32(0), [0x44, 0], u16(items.length), ...locations),
        box(
          'iinf',
          u32(0),
          u16(items.length),
          ...items.map(([type], index) => box('infe', [2, 0, 0, 0], u16(index + 1, 0), type, [0])),
        ),
        ...(references.length > 0 ? [box('iref', u32(0), ...references)] : []),
        box('iprp', box('ipco', ...properties), box('ipma', u32(0, pictures.length), ...associations)),
      ),
    );
  };
  return bytes(head(head(0).length + 8), box('mdat', ...items.map(([, data]) => data)));
}

const strip = (data) => ({ 273: ['data', data], 279: ['long', data.length] });

/**
 * Writes an uncompressed Bayer DNG whose camera space is linear sRGB. `colourAt` gives scene light from 0 to 1, and the
 * sensor records it tinted by `neutral`, which the camera's white balance then undoes.
 */
export function dng({
  width = 96,
  height = 64,
  colourAt = () => [0.2, 0.2, 0.2],
  neutral = [1, 1, 1],
  preview,
  tags = {},
  compression = 1,
} = {}) {
  const sensor = Buffer.alloc(width * height * 2);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const channel = (y % 2) + (x % 2);
      sensor.writeUInt16LE(Math.round(colourAt(x, y)[channel] * neutral[channel] * 65535), (y * width + x) * 2);
    }
  }
  const rationals = (values) => values.flatMap((value) => [Math.round(value * 10000), 10000]);
  const raw = {
    254: ['long', 0],
    256: ['long', width],
    257: ['long', height],
    258: ['short', 16],
    259: ['short', compression],
    262: ['short', 32803],
    ...strip(sensor),
    277: ['short', 1],
    278: ['long', height],
    33421: ['short', 2, 2],
    33422: ['byte', 0, 1, 1, 2],
    50717: ['long', 65535],
  };
  return tiff({
    ...(preview
      ? { 254: ['long', 1], 259: ['short', 7], 262: ['short', 6], ...strip(preview), 330: ['directory', raw] }
      : raw),
    271: ['ascii', 'Imgpipe'],
    272: ['ascii', 'Test'],
    50706: ['byte', 1, 4, 0, 0],
    50721: ['signed', ...rationals([3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.204, 1.057])],
    50728: ['rational', ...rationals(neutral)],
    ...tags,
  });
}

const SENSOR = { 256: ['long', 6000], 257: ['long', 4000], 262: ['short', 32803], ...strip(Buffer.alloc(64)) };

/** Wraps a preview in each maker's container. The sensor data is a stub, so only the preview can be read. */
export const RAW_CONTAINERS = {
  ARW: (preview, orientation) =>
    tiff({
      271: ['ascii', 'SONY'],
      274: ['short', orientation],
      330: ['directory', SENSOR],
      513: ['data', preview],
      514: ['long', preview.length],
    }),
  CR2: (preview, orientation) =>
    tiff(
      {
        259: ['short', 6],
        271: ['ascii', 'Canon'],
        ...strip(preview),
        274: ['short', orientation],
        next: strip(Buffer.alloc(64)),
      },
      'CR\x02\0\0\0\0\0',
    ),
  CR3: (preview, orientation) =>
    bytes(
      box('ftyp', 'crx ', u32(1), 'crx isom'),
      box('moov', box('uuid', Buffer.alloc(16), box('CMT1', tiff({ 274: ['short', orientation] })))),
      box('mdat', preview),
    ),
  RAF: (preview, orientation) => {
    const tagged = withExif(preview, tiff({ 274: ['short', orientation] }));
    return bytes(
      'FUJIFILMCCD-RAW '.padEnd(84, '\0'),
      u32(108, tagged.length, 0, 0, 108 + tagged.length, 64),
      tagged,
      Buffer.alloc(64),
    );
  },
};

export const displayP3Profile = async () =>
  (
    await sharp(
      await sharp({ create: { width: 1, height: 1, channels: 3, background: 'red' } })
        .withIccProfile('p3')
        .png()
        .toBuffer(),
    ).metadata()
  ).icc;
