import type { Recipe } from '../../config/recipe.js';
import type { Diagnostic } from '../../diagnostic.js';
import { type ImageInfo, STAGES, type Stage, stageOf, targetsFor } from '../../image/targets.js';
import type { ManifestImage, Variant } from '../../manifest.js';
import { byCodePoint, foldName, nameOf } from '../../paths.js';
import type { Session } from '../../session.js';
import { ForeignFileError, type OutputFolder, writeFailure } from '../output/output-folder.js';
import { type Plan, type PlanInput, type PlannedImage, planFamily } from '../plan/plan.js';
import { checkPixelLimit, type Reading, readSource } from '../sources/read-source.js';
import type { SourceList } from '../sources/source-list.js';
import { findChangedUrls, findPublishedOriginals, findSuperseded } from './warnings.js';

/** A diagnostic that may only mean that a file is still being written. */
export interface Finding extends Diagnostic {
  changedAt?: number;
}

export interface PublishedImage {
  mirror: string;
  entry: ManifestImage;
  facts?: ImageInfo;
  recipe?: Recipe;
}

/** How one source stands after a pass over its family. */
export interface SourceStatus {
  reading?: Reading;
  /** The first stage whose files are not in the cache. */
  needs?: Stage;
  hasFailed?: boolean;
  image?: PublishedImage;
  written: number;
  wroteMirror?: boolean;
}

export interface Pass {
  standings: Map<string, SourceStatus>;
  findings: Finding[];
  /** How many files were deleted, by source. */
  removed: Map<string, number>;
  /** False while the family waits to learn a source's size. Its files are then as they were. */
  isApplied: boolean;
}

export interface FamilyContext {
  session: Session;
  listing: SourceList;
  outlet: OutputFolder;
  /** Why a version could not be encoded, if it was tried. */
  failureOf: (reading: Reading) => Diagnostic | undefined;
  /** Whether a file that changed at this time may still be being written. */
  isFresh: (changedAt: number) => boolean;
}

function toFinding(error: unknown, file: string): Finding {
  return { ...writeFailure(file, error), changedAt: error instanceof ForeignFileError ? error.changedAt : undefined };
}

/** Applies the plan for one family as far as the cache allows. It is synchronous, so no two passes overlap. */
class GroupPass implements Pass {
  readonly standings = new Map<string, SourceStatus>();
  readonly findings: Finding[] = [];
  readonly removed = new Map<string, number>();
  isApplied = false;
  readonly #family: string;
  readonly #context: FamilyContext;
  readonly #previous: PublishedImage[];

  constructor(family: string, previous: PublishedImage[], context: FamilyContext) {
    this.#family = family;
    this.#previous = previous;
    this.#context = context;
  }

  /** False if a listed source has vanished, in which case nothing was touched. */
  run(): boolean {
    const { listing, outlet, session } = this.#context;
    const { winners, losers } = listing.sourcesOf(this.#family);
    const candidates: (PlanInput | undefined)[] = [];
    for (const source of winners) {
      const reading = readSource(source, outlet.hashes, session.settings);
      if (!reading) {
        listing.drop(source.path);
        return false;
      }
      if (source.isInDoubt) candidates.push(this.#keep(source.path));
      else candidates.push('hash' in reading ? this.#assess(reading) : this.#keep(source.path, reading));
    }
    for (const source of new Set([...outlet.journal.claimsOf(this.#family).values()].map((claim) => claim.source))) {
      if (!this.standings.has(source) && listing.isUnknown(source)) candidates.push(this.#keep(source));
    }
    this.findings.push(...findSuperseded(losers, listing));
    // Names depend on every winner's size, so nothing is touched until all are known.
    if (candidates.every((candidate) => candidate !== undefined)) {
      const plan = planFamily(candidates);
      this.isApplied = true;
      this.#apply(plan);
      const mirrors = (images: (PublishedImage | undefined)[]): string[] =>
        images.flatMap((image) => image?.mirror ?? []);
      const [before, now] = [mirrors(this.#previous), mirrors([...this.standings.values()].map(({ image }) => image))];
      if (!winners[0]?.order.only) this.findings.push(...findChangedUrls(before, now, plan, listing));
      this.findings.push(
        ...findPublishedOriginals([...winners.map(({ path }) => path), ...losers.keys()], plan, outlet),
      );
    }
    return true;
  }

  #assess(reading: Reading): PlanInput | undefined {
    const { session, failureOf, isFresh } = this.#context;
    const { path, file, changedAt } = reading;
    const { facts } = session.cache.entry(reading.key);
    const failure = failureOf(reading) ?? (facts && checkPixelLimit(facts, session.settings));
    if (failure) {
      const kept = this.#keep(path, { file, ...failure, changedAt }, reading);
      return isFresh(changedAt) ? undefined : kept;
    }
    this.standings.set(path, { reading, written: 0, needs: facts ? undefined : 'mirror' });
    if (!facts) return undefined;
    this.findings.push(...facts.warnings.map((warning): Finding => ({ level: 'warn', file, ...warning, changedAt })));
    // A RAW that is still being copied can yield its preview, which must not be published in the meantime.
    if (facts.warnings.some(({ code }) => code === 'raw-preview') && isFresh(changedAt)) return undefined;
    const targets = targetsFor(facts, reading.order);
    session.cache.recover(reading.key, targets);
    return {
      source: path,
      facts,
      targets,
      isAdopted: Boolean(reading.order.only),
      template: reading.order.recipe.filename,
      key: reading.key,
    };
  }

  /** A source that fails, or cannot be seen, keeps the files that it has. */
  #keep(source: string, finding?: Finding, reading?: Reading): PlanInput {
    const { outlet } = this.#context;
    if (finding) this.findings.push(finding);
    const last = this.#previous.find(({ entry }) => entry.source === source);
    const variants = last?.entry.variants.filter(({ path, hash }) => outlet.hashAt(path) === hash) ?? [];
    const image =
      last && variants[0]?.path === last.mirror ? { ...last, entry: { ...last.entry, variants } } : undefined;
    this.standings.set(source, { reading, hasFailed: true, image, written: 0 });
    const claims = [...outlet.journal.claimsOf(this.#family)];
    return {
      source,
      kept: claims.filter(([path, claim]) => claim.source === source && outlet.hashAt(path)).map(([path]) => path),
    };
  }

  #apply(plan: Plan): void {
    const wanted = new Set([...plan.kept, ...plan.images.flatMap(({ files }) => files.map(({ path }) => path))]);
    const stale = [...this.#context.outlet.journal.claimsOf(this.#family)].filter(
      ([path]) => !wanted.has(path) && !this.#context.listing.isStillNamed?.(path),
    );
    // On a disk that ignores case, removing `a.jpg` after writing `a.JPG` would remove the new file.
    const folded = new Set(stale.length > 0 ? [...wanted].map(foldName) : []);
    for (const [path, { source }] of stale) if (folded.has(foldName(path))) this.#remove(path, source);
    for (const image of plan.images) this.#publish(image);
    for (const [path, { source }] of stale) if (!folded.has(foldName(path))) this.#remove(path, source);
    for (const standing of this.standings.values()) {
      if (!standing.hasFailed || !standing.image) continue;
      const { entry } = standing.image;
      const isKept = ({ path }: Variant): boolean => plan.kept.has(path) || !wanted.has(path);
      if (plan.images.length > 0)
        standing.image = { ...standing.image, entry: { ...entry, variants: entry.variants.filter(isKept) } };
    }
  }

  #publish({ source, mirror, files, isRenamed }: PlannedImage): void {
    const { outlet, session } = this.#context;
    const standing = this.standings.get(source) as SourceStatus;
    const { key, hash: sourceHash, file, order, notes } = standing.reading as Reading;
    const { facts, outputs } = session.cache.entry(key);
    const variants: Variant[] = [];
    for (const { path, target } of files) {
      const { id, format, width, height, isMirror } = target;
      const output = outputs[id];
      try {
        const load = (): Buffer | undefined => session.cache.read(key, id);
        const wanted = output && {
          path,
          hash: output.hash,
          source,
          sourceHash: path === source ? sourceHash : undefined,
          load,
        };
        const result = wanted ? outlet.ensure(this.#family, wanted) : 'unavailable';
        if (output && result !== 'unavailable') variants.push({ path, format, width, height, ...output });
        else standing.needs = STAGES.find((stage) => stage === standing.needs || stage === stageOf(target));
        if (result === 'written') standing.written++;
        if (result === 'written' && isMirror) standing.wroteMirror = true;
      } catch (error) {
        standing.hasFailed = true;
        this.findings.push(toFinding(error, outlet.fileOf(path)));
      }
    }
    variants.sort(
      (a, b) =>
        Number(b.path === mirror) - Number(a.path === mirror) || byCodePoint(a.format, b.format) || a.width - b.width,
    );
    // Without its mirror, a page shows some other file at that URL, and these variants would not match it.
    if (facts && (order.only || variants[0]?.path === mirror)) {
      const { width, height, shot: exif, placeholder } = facts;
      const extras = Object.entries({
        ...notes,
        exif,
        thumbhash: placeholder?.thumbhash,
        color: placeholder?.color,
      }).filter(([, value]) => value !== undefined);
      standing.image = {
        mirror,
        facts,
        recipe: order.recipe,
        entry: { source, width, height, ...Object.fromEntries(extras), variants },
      };
    }
    if (isRenamed && !order.only) {
      const message = `would share variant names with another image, so its own look like ${nameOf(files.at(-1)?.path ?? '')}.`;
      this.findings.push({ level: 'info', code: 'name-clash', file, message });
    }
  }

  #remove(path: string, source: string): void {
    const { outlet } = this.#context;
    try {
      if (outlet.remove(this.#family, path)) this.removed.set(source, (this.removed.get(source) ?? 0) + 1);
    } catch (error) {
      this.findings.push(toFinding(error, outlet.fileOf(path)));
    }
  }
}

/** One pass over a family, or undefined if its listing turned out to be outdated. */
export function reconcileFamily(family: string, previous: PublishedImage[], context: FamilyContext): Pass | undefined {
  const pass = new GroupPass(family, previous, context);
  if (!pass.run()) return undefined;
  const { standings, findings, removed, isApplied } = pass;
  return { standings, findings, removed, isApplied };
}
