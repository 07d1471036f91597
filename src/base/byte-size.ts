/** A size in bytes, or text such as `'200 MB'`. */
export type ByteSize = number | string;

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

/** Returns the number of bytes, or NaN if the text is not a size. A KB is 1000 bytes, and a KiB is 1024. */
export function parseByteSize(size: ByteSize): number {
  if (typeof size === 'number') return size;
  const match = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b\s*$/i.exec(size);
  if (!match) return Number.NaN;
  const [, amount, prefix = '', binaryMark] = match;
  const power = UNITS.indexOf(`${prefix.toUpperCase()}B`);
  return Math.round(Number(amount) * (binaryMark ? 1024 : 1000) ** power);
}

export function formatByteSize(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const amount = bytes / 1000 ** power;
  return `${amount.toFixed(power > 0 && amount < 100 ? 1 : 0)} ${UNITS[power]}`;
}
