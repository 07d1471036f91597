// Carries over the Photo Sphere (GPano) tags that tell a viewer how to wrap a picture around it.
import type { RasterFormat } from '../../../base/formats.js';
import { segment, withSegments } from '../containers/jpeg.js';
import { chunk, joinPng, readPng } from '../containers/png.js';
import { withWebpXmp } from '../containers/webp.js';
import type { Rectangle } from '../geometry.js';
import type { Size } from '../size.js';

const NAMESPACE = 'http://ns.google.com/photos/1.0/panorama/';
/** No heading is among these, since it says which way the camera faced. */
const UNSCALED_TAGS = [
  'ProjectionType',
  'UsePanoramaViewer',
  'PosePitchDegrees',
  'PoseRollDegrees',
  'InitialViewPitchDegrees',
  'InitialViewRollDegrees',
  'InitialHorizontalFOVDegrees',
];

export interface Panorama {
  tags: [name: string, value: string][];
  /** The whole sphere, in widths and heights of the picture. `left` and `top` say where the picture lies on it. */
  sphere: Rectangle | undefined;
}

/** Reads the geometry of the `region` that is kept of a picture whose size is `source`. */
export function readPanorama(xmp: Buffer | undefined, source: Size, region: Rectangle): Panorama | undefined {
  const text = xmp?.toString('latin1') ?? '';
  if (!text.includes(NAMESPACE.slice('http://'.length, -1))) return undefined;
  const read = (name: string): string | undefined =>
    new RegExp(`:${name}(?:\\s*=\\s*["']|(?:\\s[^<>=]*=[^<>]*)?>)\\s*([\\w.+-]{1,32})\\s*["'<]`).exec(text)?.[1];
  const tags = UNSCALED_TAGS.flatMap((name): Panorama['tags'] => {
    const value = read(name);
    return value === undefined ? [] : [[name, value]];
  });
  // The tags count in the pixels of the stitched picture, which an editor may have scaled since.
  const along = (side: 'Width' | 'Height', edge: string, length: number, start: number, kept: number): number[] => {
    const full = Number(read(`FullPano${side}Pixels`));
    const scale = length / Number(read(`CroppedAreaImage${side}Pixels`) ?? full);
    return [(full * scale) / kept, (Number(read(`CroppedArea${edge}Pixels`) ?? 0) * scale + start) / kept];
  };
  const [width = 0, left = 0] = along('Width', 'Left', source.width, region.left, region.width);
  const [height = 0, top = 0] = along('Height', 'Top', source.height, region.top, region.height);
  const sphere = [width, height, left, top].every(Number.isFinite) ? { width, height, left, top } : undefined;
  return sphere || read('ProjectionType') ? { tags, sphere } : undefined;
}

/** Writes the attributes of an `rdf:Description` for a file of this size. */
export function panoramaAttributes({ tags, sphere }: Panorama, { width, height }: Size): string {
  const lengths = sphere && {
    FullPanoWidth: sphere.width * width,
    FullPanoHeight: sphere.height * height,
    CroppedAreaImageWidth: width,
    CroppedAreaImageHeight: height,
    CroppedAreaLeft: sphere.left * width,
    CroppedAreaTop: sphere.top * height,
  };
  const scaled = Object.entries(lengths ?? {}).map(([name, length]) => [`${name}Pixels`, Math.round(length)]);
  return ` xmlns:GPano="${NAMESPACE}"${[...tags, ...scaled].map(([name, value]) => ` GPano:${name}="${value}"`).join('')}`;
}

/** Adds XMP to a file that has none. An AVIF has to get it from its encoder, and no viewer reads it from a GIF. */
export function withXmp(bytes: Buffer, format: RasterFormat, xmp: string): Buffer {
  if (format === 'jpeg')
    return withSegments(bytes, [segment(0xe1, Buffer.from(`http://ns.adobe.com/xap/1.0/\0${xmp}`))]);
  if (format === 'webp') return withWebpXmp(bytes, Buffer.from(xmp));
  if (format !== 'png') return bytes;
  const chunks: { bytes: Buffer }[] = readPng(bytes);
  return joinPng(chunks.toSpliced(1, 0, { bytes: chunk('iTXt', Buffer.from(`XML:com.adobe.xmp\0\0\0\0\0${xmp}`)) }));
}
