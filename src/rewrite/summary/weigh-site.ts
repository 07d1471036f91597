// Weighs the rewritten site as `check` does, and gives each download its cause.
import { setImmediate } from 'node:timers/promises';
import type { HeldBackCode, OtherBytesCode, RewriteSummary } from '../../base/events.js';
import { formatOfName } from '../../base/formats.js';
import { bytesAfterOf, bytesBeforeOf, Visitor, type WeighedDownload } from '../../check/downloads/visitor.js';
import { RemoteFiles } from '../../media/remote/remote-files.js';
import type { Session } from '../../media/session.js';
import { authorsAttribute } from '../../page/site/marker.js';
import { SiteFiles } from '../../page/site/web-root.js';
import { OtherBytesCounter } from './other-bytes.js';
import { type FinishedPage, samplePages } from './sample.js';

export interface SiteWeight extends Pick<RewriteSummary, 'bytes' | 'pagesWeighed' | 'otherBytes'> {
  heldBackBytes: Map<HeldBackCode, number>;
}

/** The rewrite has fetched what it needs and reported what is wrong, so the visitor only reads, and says nothing. */
function quietVisitor(session: Session): Visitor {
  const settings = { ...session.settings, dryRun: true, offline: true };
  const remote = new RemoteFiles(settings, session.cache, session.signal);
  const quiet = { ...session, settings, remote, report: () => {}, emit: () => {} };
  // The run's own list of files is from before the variants were written.
  return new Visitor(quiet, new SiteFiles(quiet), { isAudit: false });
}

function kindOfImage({ image, element, original }: WeighedDownload): OtherBytesCode {
  if (formatOfName(image.path) === 'svg') return 'svg';
  if (element?.tagName === 'img' || original.file !== image.file) return 'responsive';
  return element ? 'other-files' : 'backgrounds';
}

export async function weighSite(session: Session, pages: FinishedPage[]): Promise<SiteWeight> {
  const heldBackBytes = new Map<HeldBackCode, number>();
  // A dry run has made no variants to weigh.
  if (session.settings.dryRun) return { bytes: undefined, pagesWeighed: 0, otherBytes: [], heldBackBytes };
  const visitor = quietVisitor(session);
  const others = new OtherBytesCounter(session.settings);
  let [before, after, pagesWeighed] = [0, 0, 0];
  for (const { page, standsFor } of samplePages(pages)) {
    await setImmediate();
    session.signal?.throwIfAborted();
    // The page has been written, so failing to read it again is no failure of the rewrite. `pagesWeighed` shows it.
    const visit = await visitor.visit(page.path).catch(() => undefined);
    if (!visit) continue;
    const { images, clips, clipsOnDemand, scriptPictures } = visit;
    pagesWeighed++;
    before += bytesBeforeOf([...images, ...clips]) * standsFor;
    after += bytesAfterOf([...images, ...clips]) * standsFor;
    for (const download of images.filter(({ image }) => image.file)) {
      const { element, image } = download;
      const reason = element?.tagName === 'img' && page.heldBack.get(authorsAttribute(element, 'src'));
      if (reason) heldBackBytes.set(reason, (heldBackBytes.get(reason) ?? 0) + image.bytes * standsFor);
      else others.count(kindOfImage(download), download, standsFor);
    }
    for (const clip of clips) others.count('clips', clip, standsFor);
    for (const clip of clipsOnDemand) others.countOnDemand('played-clips', clip);
    for (const picture of scriptPictures)
      others.countOnDemand(picture.image === picture.named ? 'script-originals' : 'script-variants', picture);
  }
  const bytes = { before: Math.round(before), after: Math.round(after) };
  return { bytes, pagesWeighed, otherBytes: others.summary(), heldBackBytes };
}
