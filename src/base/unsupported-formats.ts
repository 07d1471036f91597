/** The image formats that imgpipe knows by name and does not read. */
const UNSUPPORTED_EXTENSIONS = {
  'JPEG XL': 'jxl',
  'JPEG 2000': 'jp2 j2k jpf jpx',
  'JPEG XR': 'jxr wdp hdp',
  MPO: 'mpo',
  'HEIF sequence': 'heics heifs avifs',
  Photoshop: 'psd psb',
  GIMP: 'xcf',
  Krita: 'kra',
  OpenRaster: 'ora',
  Affinity: 'af afphoto afdesign',
  Procreate: 'procreate',
  Pixelmator: 'pxd pxm',
  'Paint.NET': 'pdn',
  OpenEXR: 'exr',
  Radiance: 'hdr',
  TGA: 'tga',
  PCX: 'pcx',
  DDS: 'dds',
  QOI: 'qoi',
  Netpbm: 'pbm pgm ppm pnm pam',
  ICNS: 'icns',
  Illustrator: 'ai',
  PostScript: 'eps',
  CorelDRAW: 'cdr',
  Sketch: 'sketch',
  'Windows Metafile': 'emf wmf',
  'compressed SVG': 'svgz',
};

export type UnsupportedName = keyof typeof UNSUPPORTED_EXTENSIONS;

/** Says what to do with a file in a format that imgpipe does not read. */
export function fixFor(name: UnsupportedName): string {
  if (name === 'MPO') return 'Rename it to .jpg to publish its first picture';
  const isVector = ['Illustrator', 'PostScript', 'CorelDRAW', 'Sketch', 'Windows Metafile', 'compressed SVG'].includes(
    name,
  );
  return isVector ? 'Export it as SVG or PNG' : 'Export it as JPEG, PNG or TIFF';
}

export function unsupportedFormatOf(fileName: string): UnsupportedName | undefined {
  const extension = /\.([^./]+)$/.exec(fileName)?.[1]?.toLowerCase() ?? '';
  const names = Object.keys(UNSUPPORTED_EXTENSIONS) as UnsupportedName[];
  return names.find((name) => UNSUPPORTED_EXTENSIONS[name].split(' ').includes(extension));
}
