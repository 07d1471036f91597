/** A format that imgpipe can encode. */
export type RasterFormat = 'jpeg' | 'png' | 'gif' | 'webp' | 'avif';
/** A format that browsers can show. Every published file has one of these. */
export type WebFormat = RasterFormat | 'svg' | 'ico' | 'bmp';
export type SourceFormat = WebFormat | 'tiff' | 'heic' | 'raw';

const EXTENSIONS: Record<SourceFormat, string> = {
  jpeg: 'jpg jpeg jpe jfif',
  png: 'png apng',
  gif: 'gif',
  webp: 'webp',
  avif: 'avif',
  svg: 'svg',
  ico: 'ico',
  bmp: 'bmp',
  tiff: 'tif tiff',
  heic: 'heic heif hif',
  raw: '3fr arq arw bay cap cr2 cr3 crw cs1 dcr dcs dng drf erf fff gpr iiq k25 kdc mdc mef mos mrw nef nrw orf ori pef ptx pxn raf raw rw2 rwl sr2 srf srw sti x3f',
};

const BY_EXTENSION = new Map(
  Object.entries(EXTENSIONS).flatMap(([format, list]) =>
    list.split(' ').map((extension) => [extension, format as SourceFormat] as const),
  ),
);

/** Returns the format that a file's extension stands for. The file's contents may be in another format. */
export function formatOfName(name: string): SourceFormat | undefined {
  const dot = name.lastIndexOf('.');
  return dot < 0 ? undefined : BY_EXTENSION.get(name.slice(dot + 1).toLowerCase());
}

/** JPEG XL counts too, although imgpipe does not read it. */
export const hasImageExtension = (path: string): boolean => formatOfName(path) !== undefined || /\.jxl$/i.test(path);

export function isWebFormat(format: SourceFormat | undefined): format is WebFormat {
  return format !== undefined && format !== 'tiff' && format !== 'heic' && format !== 'raw';
}

export function isRasterFormat(format: SourceFormat | undefined): format is RasterFormat {
  return isWebFormat(format) && format !== 'svg' && format !== 'ico' && format !== 'bmp';
}

export function extensionOf(format: WebFormat): string {
  return format === 'jpeg' ? 'jpg' : format;
}

export function mediaTypeOf(format: SourceFormat): string {
  if (format === 'svg') return 'image/svg+xml';
  if (format === 'ico') return 'image/x-icon';
  return `image/${format}`;
}

export function withoutExtension(name: string): string {
  return name.replace(/\.[^./]*$/, '');
}

/** Returns the name by which pages know a source: its own, or a `.jpg` for a HEIC, RAW or TIFF. */
export function webNameOf(source: string): string {
  return isWebFormat(formatOfName(source) ?? 'jpeg') ? source : `${withoutExtension(source)}.jpg`;
}
