import { formatByteSize } from '../../base/byte-size.js';
import type { Diagnostic } from '../../base/diagnostic.js';
import type { Settings } from '../../config/settings.js';
import type { PageDownload } from '../downloads/downloads.js';

/** Rounded sizes can look equal, so the excess is given too. */
const describe = (bytes: number, key: string, budget: number): string =>
  `${formatByteSize(bytes)} on a phone, ${formatByteSize(bytes - budget)} over budgets.${key} of ${formatByteSize(budget)}`;

export function checkBudgets(file: string, downloads: PageDownload[], budgets: Settings['budgets']): Diagnostic[] {
  const found = downloads
    .filter(({ image }) => image.bytes > budgets.image)
    .map(
      ({ image, place }): Diagnostic => ({
        level: 'error',
        code: 'image-over-budget',
        ...place,
        message: `${image.path} costs ${describe(image.bytes, 'image', budgets.image)}. Offer a smaller file, or lower its quality.`,
      }),
    );
  const total = downloads.reduce((sum, { image }) => sum + image.bytes, 0);
  const [heaviest] = downloads.toSorted((a, b) => b.image.bytes - a.image.bytes);
  if (heaviest && total > budgets.page) {
    const { image, place } = heaviest;
    const message = `has images that cost ${describe(total, 'page', budgets.page)}. Remove or shrink some, starting with ${image.path} (${formatByteSize(image.bytes)}).`;
    found.push({ level: 'error', code: 'page-over-budget', file, line: place.file === file ? place.line : 1, message });
  }
  return found;
}
