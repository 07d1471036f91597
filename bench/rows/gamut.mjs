// Measures what it costs to find out whether a photo needs Display P3, and to keep that gamut.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import sharp from 'sharp';
import { coldBuild, race, ratio, write } from '../measure.mjs';

/** Returns a JPEG in Display P3 whose colours reach the edge of sRGB and stay inside it. */
async function atEdgeOfSrgb(photo) {
  const saturated = await sharp(photo).autoOrient().modulate({ saturation: 2 }).png({ compressionLevel: 0 }).toBuffer();
  return sharp(saturated).withIccProfile('p3').jpeg({ quality: 95, chromaSubsampling: '4:4:4' }).toBuffer();
}

/** Returns a JPEG in Display P3 whose colours leave sRGB. */
async function beyondSrgb(tagged) {
  return sharp(tagged).keepIccProfile().linear(1.6, -76).jpeg({ quality: 95 }).toBuffer();
}

export async function gamut({ folder, photos, runs, print }) {
  const inside = await atEdgeOfSrgb(photos[0]);
  const sources = { 'just inside sRGB': inside, 'beyond sRGB': await beyondSrgb(inside) };
  for (const [name, source] of Object.entries(sources)) {
    write(folder, { 'src/img/photo.jpg': source });
    const { srgb, auto } = await race(runs, {
      srgb: () => coldBuild(folder, { gamut: 'srgb' }),
      auto: () => coldBuild(folder, { gamut: 'auto' }),
    });
    const { images } = JSON.parse(readFileSync(path.join(folder, 'dist/img/imgpipe.json'), 'utf8'));
    const hasP3 = images['photo.jpg'].variants.some((variant) => variant.gamut === 'p3');
    print(
      `CPU time for a Display P3 photo ${name}, against gamut: 'srgb'`,
      ratio(auto.cpu / srgb.cpu),
      `${auto.cpu.toFixed(1)} s against ${srgb.cpu.toFixed(1)} s, with variants in ${hasP3 ? 'Display P3' : 'sRGB'}`,
    );
  }
}
