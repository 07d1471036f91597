// Wraps LibRaw, compiled to WebAssembly, which develops the sensor data of RAW files.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { Pixels } from '../pixels.js';
import type { Size } from '../size.js';
import { endWithParent } from './exit-with-parent.js';

/** The part of libraw-wasm's Emscripten module that is used. The package's entry point needs a browser. */
interface LibRaw {
  open(bytes: Uint8Array, settings: Record<string, boolean | number>): void;
  metadata(full: boolean): Size;
  imageData(): Size & { colors: number; data: Uint8Array };
  delete(): void;
}

let loaded: Promise<{ LibRaw: new () => LibRaw }> | undefined;

async function load(): NonNullable<typeof loaded> {
  endWithParent();
  const { resolve } = createRequire(import.meta.url);
  const { default: create } = await import(pathToFileURL(resolve('libraw-wasm/dist/libraw.js')).href);
  return create({ wasmBinary: readFileSync(resolve('libraw-wasm/dist/libraw.wasm')) });
}

/** Opens a file and calls `read`. Returns undefined if LibRaw refuses the file, as its exceptions carry no cause. */
async function withRaw<T>(
  bytes: Buffer,
  { halfSize }: { halfSize: boolean },
  read: (raw: LibRaw) => T,
): Promise<T | undefined> {
  loaded ??= load();
  const raw = new (await loaded).LibRaw();
  try {
    raw.open(new Uint8Array(bytes), { useCameraWb: true, noAutoBright: true, outputColor: 1, outputBps: 8, halfSize });
    const result = read(raw);
    raw.delete();
    return result;
  } catch {
    // The failure may have been a trap that left the module's memory in any state, so the next file gets a new one.
    loaded = undefined;
    return undefined;
  }
}

/** Returns the upright size that developing would give. */
export function readSensorSize(bytes: Buffer): Promise<Size | undefined> {
  return withRaw(bytes, { halfSize: false }, (raw) => {
    const { width, height } = raw.metadata(false);
    return { width, height };
  });
}

/** `halfSize` makes one pixel of each 2x2 block, which skips demosaicing. */
export function develop(bytes: Buffer, { halfSize }: { halfSize: boolean }): Promise<Pixels | undefined> {
  return withRaw(bytes, { halfSize }, (raw): Pixels => {
    const { width, height, colors, data } = raw.imageData();
    if (colors === 3) return { data: Buffer.from(data), width, height, channels: 3 };
    // Any other result, such as that of a monochrome sensor, has its first channel copied to all three.
    const rgb = Buffer.alloc(width * height * 3);
    for (let at = 0; at < rgb.length; at++) rgb[at] = data[Math.floor(at / 3) * colors] as number;
    return { data: rgb, width, height, channels: 3 };
  });
}
