import { formatByteSize } from '../../base/byte-size.js';
import type { Diagnostic } from '../../base/diagnostic.js';
import type { Settings } from '../../config/settings.js';
import { bytesAfterOf, type Visit } from '../downloads/visitor.js';

/** Rounded sizes can look equal, so the excess is given too. */
const describe = (bytes: number, key: string, budget: number): string =>
  `${formatByteSize(bytes)} on a phone, ${formatByteSize(bytes - budget)} over budgets.${key} of ${formatByteSize(budget)}`;

export function checkBudgets({ page, images, clips }: Visit, budgets: Settings['budgets']): Diagnostic[] {
  const { file } = page.place;
  const found = images
    .filter(({ image }) => image.bytes > budgets.image)
    .map(
      ({ image, place }): Diagnostic => ({
        level: 'error',
        code: 'image-over-budget',
        ...place,
        message: `${image.path} costs ${describe(image.bytes, 'image', budgets.image)}. Offer a smaller file, or lower its quality.`,
      }),
    );
  const downloads = [...images, ...clips];
  const total = bytesAfterOf(downloads);
  const [heaviest] = downloads.toSorted((a, b) => b.image.bytes - a.image.bytes);
  if (heaviest && total > budgets.page) {
    const { image, place } = heaviest;
    const message = `has images${clips.length > 0 ? ' and clips' : ''} that cost ${describe(total, 'page', budgets.page)}. Remove or shrink some, starting with ${image.path} (${formatByteSize(image.bytes)}).`;
    found.push({ level: 'error', code: 'page-over-budget', file, line: place.file === file ? place.line : 1, message });
  }
  return found;
}
