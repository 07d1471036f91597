// Writes TIFFs in the sample layouts of TIFF 6.0 and Adobe's technical note 3, most of which sharp cannot write.
import { deflateSync } from 'node:zlib';

const [WIDTH, HEIGHT, TILE] = [32, 32, 16];
const SAMPLE_FORMATS = { unsigned: 1, signed: 2, float: 3 };

/** Returns the bits of a value between 0 and 1, as a BigInt. */
function encodeSample(value, bits, format) {
  if (format === 'unsigned') return BigInt(Math.round(value * (2 ** bits - 1)));
  if (format === 'signed') return BigInt.asUintN(bits, BigInt(Math.round(value * (2 ** bits - 1)) - 2 ** (bits - 1)));
  if (value === 0) return 0n;
  const exponentBits = { 16: 5, 24: 7, 32: 8, 64: 11 }[bits];
  const fractionBits = bits - 1 - exponentBits;
  const exponent = Math.floor(Math.log2(value));
  const fraction = Math.floor((value / 2 ** exponent - 1) * 2 ** fractionBits);
  return (BigInt(exponent + 2 ** (exponentBits - 1) - 1) << BigInt(fractionBits)) | BigInt(fraction);
}

function packRow(samples, bits, isBigEndian) {
  const digits = samples.map((sample) => sample.toString(2).padStart(bits, '0'));
  const bytesOf = (text) => text.match(/.{1,8}/g).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2));
  if (bits % 8 !== 0 || isBigEndian) return bytesOf(digits.join(''));
  return digits.flatMap((sample) => bytesOf(sample).reverse());
}

/** Predictor 2 stores differences between samples. Predictor 3 sorts the bytes by weight, and stores their differences. */
function predictRow(samples, stride, { bits, isBigEndian, predictor }) {
  if (predictor === 3) {
    const bytes = packRow(samples, bits, true);
    const sorted = bytes.map((_, at) => bytes[((at % samples.length) * bits) / 8 + Math.floor(at / samples.length)]);
    return sorted.map((byte, at) => (byte - (sorted[at - stride] ?? 0)) & 255);
  }
  const differences = samples.map((sample, at) => BigInt.asUintN(bits, sample - (samples[at - stride] ?? 0n)));
  return packRow(predictor === 2 ? differences : samples, bits, isBigEndian);
}

/**
 * Writes a 32x32 TIFF. `samplesAt` gives a pixel's samples, each from 0 to 1. A tag in `tags` is a list of SHORT values,
 * or a Buffer.
 */
export function layoutTiff(samplesAt, options = {}) {
  const { photometric = 2, bits = 8, format = 'unsigned', extra, isPlanar, isTiled, isDeflated } = options;
  const { isBigEndian, isBigTiff, predictor = 1, tags = {} } = options;
  const count = samplesAt(0, 0).length;
  const [blockWidth, blockHeight] = isTiled ? [TILE, TILE] : [WIDTH, 12];
  const range = (length, step = 1) => Array.from({ length: Math.ceil(length / step) }, (_, index) => index * step);
  const block = (planes, left, top) => {
    const rows = range(Math.min(blockHeight, HEIGHT - top)).map((y) =>
      range(blockWidth).flatMap((x) =>
        planes.map((plane) => encodeSample(samplesAt(left + x, top + y)[plane], bits, format)),
      ),
    );
    const data = Buffer.from(rows.flatMap((row) => predictRow(row, planes.length, { bits, isBigEndian, predictor })));
    return isDeflated ? deflateSync(data) : data;
  };
  const blocks = (isPlanar ? range(count).map((plane) => [plane]) : [range(count)]).flatMap((planes) =>
    range(HEIGHT, blockHeight).flatMap((top) => range(WIDTH, blockWidth).map((left) => block(planes, left, top))),
  );

  const word = isBigTiff ? 8 : 4;
  const numbers = (size, ...values) => Buffer.from(packRow(values.map(BigInt), size * 8, isBigEndian));
  const parts = [];
  let end = word * 2;
  const append = (data) => {
    parts.push(data);
    end += data.length;
    return end - data.length;
  };
  const offsets = blocks.map(append);
  const lengths = blocks.map(({ length }) => length);
  const all = {
    256: [WIDTH],
    257: [HEIGHT],
    258: Array(count).fill(bits),
    259: [isDeflated ? 8 : 1],
    262: [photometric],
    277: [count],
    284: [isPlanar ? 2 : 1],
    ...(predictor > 1 && { 317: [predictor] }),
    ...(isTiled ? { 322: [TILE], 323: [TILE], 324: offsets, 325: lengths } : { 273: offsets, 278: [12], 279: lengths }),
    ...(extra && { 338: extra }),
    339: Array(count).fill(SAMPLE_FORMATS[format]),
    ...tags,
  };
  const entries = Object.entries(all).flatMap(([tag, values]) => {
    const [type, data] = Buffer.isBuffer(values) ? [7, values] : [3, numbers(2, ...values)];
    const field = data.length > word ? numbers(word, append(data)) : Buffer.concat([data], word);
    return [numbers(2, tag, type), numbers(word, values.length), field];
  });
  const directory = append(
    Buffer.concat([numbers(isBigTiff ? 8 : 2, entries.length / 3), ...entries, Buffer.alloc(word)]),
  );
  const version = isBigTiff ? numbers(2, 43, 8, 0) : numbers(2, 42);
  return Buffer.concat([Buffer.from(isBigEndian ? 'MM' : 'II'), version, numbers(word, directory), ...parts]);
}
