/** A size in bytes, or text such as `'200 MB'`. */
export type ByteSize = number | string;

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

/** Bytes, or NaN for text that is no size. KB is 1000 bytes and KiB 1024. */
export function parseByteSize(size: ByteSize): number {
  if (typeof size === 'number') return size;
  const [, amount, prefix = '', binary] = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b\s*$/i.exec(size) ?? [];
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** UNITS.indexOf(`${prefix.toUpperCase()}B`));
}

export function formatByteSize(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const amount = bytes / 1000 ** power;
  return `${amount.toFixed(power > 0 && amount < 100 ? 1 : 0)} ${UNITS[power]}`;
}
