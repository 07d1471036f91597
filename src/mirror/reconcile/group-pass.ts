import type { Diagnostic } from '../../diagnostic.js';
import { STAGES, type Stage, stageOf, targetsFor } from '../../image/targets.js';
import type { Variant } from '../../manifest.js';
import { byCodePoint, foldName, nameOf } from '../../paths.js';
import type { Session } from '../../session.js';
import type { HashedSource } from '../../workers/source.js';
import { cdnEntryOf } from '../cdn-entries.js';
import type { OutputFolder } from '../output/output-folder.js';
import { ForeignFileError, writeFailure } from '../output/write-failure.js';
import { type Plan, type PlanInput, type PlannedImage, planGroup } from '../plan/plan.js';
import type { PublishedImage } from '../published-image.js';
import { readSource } from '../sources/read-source.js';
import type { SourceList } from '../sources/source-list.js';
import { assessSource } from './assess-source.js';
import { findChangedUrls, findPublishedOriginals, findSuperseded } from './warnings.js';

/** A diagnostic that may only mean that a file is still being written. */
export interface PassDiagnostic extends Diagnostic {
  changedAt?: number;
}

/** The state of one source after a pass over its name group. */
export interface SourceStatus {
  hashed?: HashedSource;
  /** The first stage whose files are not in the cache. */
  needs?: Stage;
  hasFailed?: boolean;
  image?: PublishedImage;
  written: number;
  wroteMirror?: boolean;
}

export interface Pass {
  statuses: Map<string, SourceStatus>;
  diagnostics: PassDiagnostic[];
  /** How many files were deleted, by source. */
  removed: Map<string, number>;
  /** False while the name group waits to learn a source's size. Its files are then as they were. */
  isApplied: boolean;
}

export interface GroupContext {
  session: Session;
  sourceList: SourceList;
  outputFolder: OutputFolder;
  /** Returns why a source's contents could not be encoded, if that was tried. */
  failureOf: (hashed: HashedSource) => Diagnostic | undefined;
  /** Whether a file that changed at this time may still be being written. */
  isFresh: (changedAt: number) => boolean;
}

function toDiagnostic(error: unknown, file: string): PassDiagnostic {
  return { ...writeFailure(file, error), changedAt: error instanceof ForeignFileError ? error.changedAt : undefined };
}

/** Applies the plan for one name group as far as the cache allows. It is synchronous, so no two passes overlap. */
class GroupPass implements Pass {
  readonly statuses = new Map<string, SourceStatus>();
  readonly diagnostics: PassDiagnostic[] = [];
  readonly removed = new Map<string, number>();
  isApplied = false;
  readonly #group: string;
  readonly #context: GroupContext;
  readonly #previous: PublishedImage[];

  constructor(group: string, previous: PublishedImage[], context: GroupContext) {
    this.#group = group;
    this.#previous = previous;
    this.#context = context;
  }

  /** Returns false, having touched nothing, if a listed source has vanished. */
  run(): boolean {
    const { sourceList, outputFolder, session } = this.#context;
    const { winners, losers } = sourceList.sourcesOf(this.#group);
    const candidates: (PlanInput | undefined)[] = [];
    for (const source of winners) {
      const read = readSource(source, outputFolder.hashes, session.settings);
      if (read.state === 'gone') {
        sourceList.drop(source.path);
        return false;
      }
      if (source.isInDoubt) candidates.push(this.#keep(source.path));
      else
        candidates.push(read.state === 'read' ? this.#assess(read.hashed) : this.#keep(source.path, read.diagnostic));
    }
    for (const source of new Set(
      [...outputFolder.journal.claimsOf(this.#group).values()].map((claim) => claim.source),
    )) {
      if (!this.statuses.has(source) && sourceList.isUnknown(source)) candidates.push(this.#keep(source));
    }
    this.diagnostics.push(...findSuperseded(losers, sourceList));
    // Names depend on every winner's size, so nothing is touched until all are known.
    if (candidates.every((candidate) => candidate !== undefined)) {
      const plan = planGroup(candidates);
      this.isApplied = true;
      this.#apply(plan);
      const mirrors = (images: (PublishedImage | undefined)[]): string[] =>
        images.flatMap((image) => image?.mirror ?? []);
      const [before, now] = [mirrors(this.#previous), mirrors([...this.statuses.values()].map(({ image }) => image))];
      if (!winners[0]?.request.isAdopted) this.diagnostics.push(...findChangedUrls(before, now, plan, sourceList));
      this.diagnostics.push(
        ...findPublishedOriginals([...winners.map(({ path }) => path), ...losers.keys()], plan, outputFolder),
      );
    }
    return true;
  }

  #assess(hashed: HashedSource): PlanInput | undefined {
    const { session, failureOf, isFresh } = this.#context;
    const { path, file, changedAt } = hashed;
    const assessment = assessSource(hashed, session);
    const failure = failureOf(hashed) ?? (assessment.state === 'refused' ? assessment.diagnostic : undefined);
    if (failure) {
      const kept = this.#keep(path, { file, ...failure, changedAt }, hashed);
      return isFresh(changedAt) ? undefined : kept;
    }
    this.statuses.set(path, { hashed, written: 0, needs: assessment.state === 'known' ? undefined : 'mirror' });
    if (assessment.state !== 'known') return undefined;
    const { info, targets, warnings } = assessment;
    this.diagnostics.push(...warnings.map((warning) => ({ ...warning, changedAt })));
    // A RAW that is still being copied can yield its preview, which must not be published in the meantime.
    if (info.warnings.some(({ code }) => code === 'raw-preview') && isFresh(changedAt)) return undefined;
    // A variant's name must not depend on which others are made.
    const { only, ...unrestricted } = hashed.request;
    return {
      state: 'known',
      source: path,
      info,
      targets: only ? targetsFor(info, unrestricted) : targets,
      only: only && new Set(targets.map(({ id }) => id)),
      isAdopted: hashed.request.isAdopted,
      template: hashed.request.recipe.filename,
      key: hashed.key,
    };
  }

  /** A source that fails, or cannot be seen, keeps the files that it has. */
  #keep(source: string, diagnostic?: PassDiagnostic, hashed?: HashedSource): PlanInput {
    const { outputFolder, session } = this.#context;
    if (diagnostic) this.diagnostics.push(diagnostic);
    const last = this.#previous.find(({ entry }) => entry.source === source);
    const variants = last?.entry.variants.filter(({ path, hash }) => outputFolder.hashAt(path) === hash) ?? [];
    const image =
      last && variants[0]?.path === last.mirror ? { ...last, entry: { ...last.entry, variants } } : undefined;
    // A dev server has no CDN, so it must not get the URLs that a build has left.
    if (image && !session.settings.cdn) delete image.entry.cdn;
    this.statuses.set(source, { hashed, hasFailed: true, image, written: 0 });
    const claims = [...outputFolder.journal.claimsOf(this.#group)];
    return {
      state: 'kept',
      source,
      kept: claims
        .filter(([path, claim]) => claim.source === source && outputFolder.hashAt(path))
        .map(([path]) => path),
    };
  }

  #apply(plan: Plan): void {
    const wanted = new Set([...plan.kept, ...plan.images.flatMap(({ files }) => files.map(({ path }) => path))]);
    const stale = [...this.#context.outputFolder.journal.claimsOf(this.#group)].filter(
      ([path]) => !wanted.has(path) && !this.#context.sourceList.isStillNamed?.(path),
    );
    // On a disk that ignores case, removing `a.jpg` after writing `a.JPG` would remove the new file.
    const folded = new Set(stale.length > 0 ? [...wanted].map(foldName) : []);
    for (const [path, { source }] of stale) {
      if (!folded.has(foldName(path))) continue;
      // A kept file cannot be made again, so only the claim on its older spelling goes.
      const { outputFolder } = this.#context;
      if ([...plan.kept].some((kept) => outputFolder.isSameFile(kept, path)))
        outputFolder.journal.release(this.#group, path);
      else this.#remove(path, source);
    }
    for (const image of plan.images) this.#publish(image);
    for (const [path, { source }] of stale) if (!folded.has(foldName(path))) this.#remove(path, source);
    for (const status of this.statuses.values()) {
      if (!status.hasFailed || !status.image) continue;
      const { entry } = status.image;
      const isKept = ({ path }: Variant): boolean => plan.kept.has(path) || !wanted.has(path);
      if (plan.images.length > 0)
        status.image = { ...status.image, entry: { ...entry, variants: entry.variants.filter(isKept) } };
    }
  }

  #publish({ source, mirror, files, unmade, isRenamed }: PlannedImage): void {
    const { outputFolder, session } = this.#context;
    const status = this.statuses.get(source) as SourceStatus;
    const { key, hash: sourceHash, file, request, notes } = status.hashed as HashedSource;
    const { info, outputs } = session.cache.entry(key);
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
        const result = wanted ? outputFolder.ensure(this.#group, wanted) : 'unavailable';
        const isHashed = path !== mirror && request.recipe.filename?.includes('[hash]');
        const marks = { ...(target.gamut && { gamut: target.gamut }), ...(isHashed && { immutable: true as const }) };
        if (output && result !== 'unavailable') variants.push({ path, format, width, height, ...marks, ...output });
        else status.needs = STAGES.find((stage) => stage === status.needs || stage === stageOf(target));
        if (result === 'written') status.written++;
        if (result === 'written' && isMirror) status.wroteMirror = true;
      } catch (error) {
        status.hasFailed = true;
        this.diagnostics.push(toDiagnostic(error, outputFolder.fileOf(path)));
      }
    }
    variants.sort(
      (a, b) =>
        Number(b.path === mirror) - Number(a.path === mirror) || byCodePoint(a.format, b.format) || a.width - b.width,
    );
    // Without its mirror, a page shows some other file at that URL, and these variants would not match it.
    if (info && (request.isAdopted || variants[0]?.path === mirror)) {
      const { width, height, shot: exif, placeholder } = info;
      const extras = Object.entries({
        ...notes,
        exif,
        thumbhash: placeholder?.thumbhash,
        color: placeholder?.color,
      }).filter(([, value]) => value !== undefined);
      const cdn = request.isAdopted ? { variants: [] } : cdnEntryOf(session.settings, mirror, info, request.recipe);
      if (cdn.problem) this.diagnostics.push({ file, ...cdn.problem });
      status.image = {
        mirror,
        info,
        recipe: request.recipe,
        unmade: unmade.map(({ path, target: { format, width, height } }) => ({ path, format, width, height })),
        entry: { source, width, height, ...Object.fromEntries(extras), variants },
      };
      if (cdn.variants.length > 0) status.image.entry.cdn = cdn.variants;
    }
    if (isRenamed && !request.isAdopted) {
      const message = `would share variant names with another image, so its own look like ${nameOf(files.at(-1)?.path ?? '')}.`;
      this.diagnostics.push({ level: 'info', code: 'name-clash', file, message });
    }
  }

  #remove(path: string, source: string): void {
    const { outputFolder } = this.#context;
    try {
      if (outputFolder.remove(this.#group, path)) this.removed.set(source, (this.removed.get(source) ?? 0) + 1);
    } catch (error) {
      this.diagnostics.push(toDiagnostic(error, outputFolder.fileOf(path)));
    }
  }
}

/** Runs one pass over a name group. It returns undefined if the source list turned out to be outdated. */
export function reconcileGroup(group: string, previous: PublishedImage[], context: GroupContext): Pass | undefined {
  const pass = new GroupPass(group, previous, context);
  if (!pass.run()) return undefined;
  const { statuses, diagnostics, removed, isApplied } = pass;
  return { statuses, diagnostics, removed, isApplied };
}
