import { formatByteSize } from '../config/byte-size.js';
import type { ImageSummary } from '../events.js';

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  const seconds = Math.round(milliseconds / 1000);
  return seconds < 60 ? `${(milliseconds / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

export function formatChange(before: number, after: number): string {
  return `${formatByteSize(before)} → ${formatByteSize(after)}`;
}

export function describeImages(summary: ImageSummary, noun: string, isDryRun: boolean, hasOutput = true): string {
  const { images, encoded, cached, failed, filesWritten, filesRemoved, bytesBefore, bytesAfter } = summary;
  const [encode, write, remove] = isDryRun ? ['to encode', 'to write', 'to remove'] : ['encoded', 'written', 'removed'];
  return [
    `${count(images, noun)} (${encoded} ${encode}, ${cached} cached)`,
    failed > 0 && `${failed} failed`,
    hasOutput && `${count(filesWritten, 'file')} ${write}`,
    filesRemoved > 0 && `${filesRemoved} ${remove}`,
    bytesAfter > 0 && formatChange(bytesBefore, bytesAfter),
  ]
    .filter(Boolean)
    .join(', ');
}
