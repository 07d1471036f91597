import type { Diagnostic } from '../../base/diagnostic.js';
import type { Variant } from '../../base/manifest.js';
import { foldName, nameOf } from '../../base/paths.js';
import { isClipName } from '../../base/video-formats.js';
import { STAGES, type Stage, stageOf, targetsFor } from '../../media/image/targets.js';
import type { Session } from '../../media/session.js';
import type { Clip } from '../../media/workers/clip.js';
import type { HashedSource } from '../../media/workers/source.js';
import { cdnEntryOf } from '../cdn-entries.js';
import { toManifestImage, toVariant } from '../output/manifest-file.js';
import type { OutputFolder } from '../output/output-folder.js';
import { ForeignFileError, writeFailure } from '../output/write-failure.js';
import { type Plan, type PlanInput, type PlannedImage, planGroup } from '../plan/plan.js';
import type { PublishedImage } from '../published-image.js';
import { readSource } from '../sources/read-source.js';
import type { SourceList } from '../sources/source-list.js';
import { framePosterOf } from '../video/assess-clip.js';
import type { ClipStatus, PublishedVideo } from '../video/clip-pass.js';
import { GroupClips } from '../video/group-clips.js';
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
  /** It is the old poster of a clip that has failed, or that is being encoded again. */
  isKeptPoster?: boolean;
  image?: PublishedImage;
  written: number;
  wroteMirror?: boolean;
}

export interface Pass {
  statuses: Map<string, SourceStatus>;
  clips: ClipStatus[];
  videos: PublishedVideo[];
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
  /** Does the same for a step of the work on a clip. */
  stepFailureOf: (group: string, stepId: string) => Diagnostic | undefined;
  /** Whether a file that changed at this time may still be being written. */
  isFresh: (changedAt: number) => boolean;
}

/** What a name group had in the output folder after the last pass. */
export interface Published {
  images: PublishedImage[];
  videos: PublishedVideo[];
}

function toDiagnostic(error: unknown, file: string): PassDiagnostic {
  return { ...writeFailure(file, error), changedAt: error instanceof ForeignFileError ? error.changedAt : undefined };
}

/** Applies the plan for one name group as far as the cache allows. It is synchronous, so no two passes overlap. */
class GroupPass {
  readonly statuses = new Map<string, SourceStatus>();
  readonly clips: GroupClips;
  readonly diagnostics: PassDiagnostic[] = [];
  readonly removed = new Map<string, number>();
  isApplied = false;
  readonly #group: string;
  readonly #context: GroupContext;
  readonly #previous: Published;

  constructor(group: string, previous: Published, context: GroupContext) {
    this.#group = group;
    this.#previous = previous;
    this.#context = context;
    const { session, outputFolder, stepFailureOf } = context;
    const failureOf = (stepId: string): Diagnostic | undefined => stepFailureOf(group, stepId);
    this.clips = new GroupClips(group, previous.videos, outputFolder, {
      session,
      hashes: outputFolder.hashes,
      failureOf,
    });
  }

  /** Returns false, having touched nothing, if a listed source has vanished. */
  run(): boolean {
    const { sourceList, outputFolder, session } = this.#context;
    const { winners, losers, clips = [] } = sourceList.sourcesOf(this.#group);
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
    for (const clip of clips) {
      const inputs = this.#assessClip(clip);
      if (!inputs) {
        sourceList.drop(clip.path);
        return false;
      }
      candidates.push(...inputs);
    }
    for (const source of new Set(
      [...outputFolder.journal.claimsOf(this.#group).values()].map((claim) => claim.source),
    )) {
      const isListed = this.statuses.has(source) || clips.some(({ path }) => path === source);
      if (!isListed && sourceList.isUnknown(source)) candidates.push(this.#keep(source));
    }
    this.diagnostics.push(...findSuperseded(losers, sourceList));
    // Names depend on every winner's size, so nothing is touched until all are known.
    if (candidates.every((candidate) => candidate !== undefined)) {
      const plan = planGroup(candidates);
      this.isApplied = true;
      this.#apply(plan);
      const mirrors = (images: (PublishedImage | undefined)[]): string[] =>
        images.flatMap((image) => image?.mirror ?? []);
      const [before, now] = [
        mirrors(this.#previous.images),
        mirrors([...this.statuses.values()].map(({ image }) => image)),
      ];
      if (!winners[0]?.request.isAdopted) this.diagnostics.push(...findChangedUrls(before, now, plan, sourceList));
      const imagePaths = [...winners.map(({ path }) => path), ...losers.keys()].filter((path) => !isClipName(path));
      this.diagnostics.push(...findPublishedOriginals(imagePaths, plan, outputFolder));
      this.diagnostics.push(...this.clips.findOriginals([...losers.keys()]));
    }
    this.diagnostics.push(...this.clips.statuses.flatMap(({ diagnostics }) => diagnostics));
    return true;
  }

  /** Returns what a clip and its poster add to the plan. The result is undefined if the clip has vanished. */
  #assessClip(clip: Clip): (PlanInput | undefined)[] | undefined {
    const status = this.clips.add(clip);
    if (!status) return undefined;
    if (status.ready) {
      const poster = framePosterOf(status, this.#context.session);
      return poster ? [this.#assess(poster)] : [];
    }
    // Files from before the crop show what it is meant to hide.
    if (clip.hasCrop && !clip.isInDoubt) return [];
    const kept = this.#keepFiles(clip.path);
    if (!clip.poster || kept.kept.length === 0) return [kept];
    // The poster stays as long as the video that it shows. It has not failed itself.
    const keptPoster = this.#keep(clip.poster.path);
    (this.statuses.get(clip.poster.path) as SourceStatus).isKeptPoster = true;
    return [kept, keptPoster];
  }

  #assess(hashed: HashedSource): PlanInput | undefined {
    const { session, failureOf, isFresh } = this.#context;
    const { path, file, changedAt } = hashed;
    const assessment = assessSource(hashed, session);
    const failure = failureOf(hashed) ?? (assessment.state === 'refused' ? assessment.diagnostic : undefined);
    if (failure) {
      const kept = this.#keep(path, { file, ...failure, changedAt }, hashed);
      if (isFresh(changedAt)) return undefined;
      if (failure.code !== 'option-invalid' || !hashed.request.recipe.crop) return kept;
      // Files from before the crop show what it is meant to hide.
      this.statuses.set(path, { hashed, hasFailed: true, written: 0 });
      return { state: 'kept', source: path, kept: [] };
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
    const last = this.#previous.images.find(({ entry }) => entry.source === source);
    const variants = last?.entry.variants.filter(({ path, hash }) => outputFolder.hashAt(path) === hash) ?? [];
    const image =
      last && variants[0]?.path === last.mirror ? { ...last, entry: { ...last.entry, variants } } : undefined;
    // A dev server has no CDN, so it must not get the URLs that a build has left.
    if (image && !session.settings.cdn) delete image.entry.cdn;
    this.statuses.set(source, { hashed, hasFailed: true, image, written: 0 });
    return this.#keepFiles(source);
  }

  #keepFiles(source: string): Extract<PlanInput, { state: 'kept' }> {
    const { outputFolder } = this.#context;
    this.clips.keep(source);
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
    const planned = plan.images.flatMap(({ files }) => files.map(({ path }) => path));
    const wanted = new Set([...plan.kept, ...planned, ...this.clips.plannedPaths()]);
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
    this.clips.publish([...this.statuses.values()].flatMap(({ image }) => image?.mirror ?? []));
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
    const { key, hash: sourceHash, file, request, notes, frame } = status.hashed as HashedSource;
    const { info, outputs } = session.cache.entry(key);
    const variants: Variant[] = [];
    for (const planned of files) {
      const { path, target } = planned;
      const { id, isMirror } = target;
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
        if (output && result !== 'unavailable') variants.push(toVariant(planned, output));
        else status.needs = STAGES.find((stage) => stage === status.needs || stage === stageOf(target));
        if (result === 'written') status.written++;
        if (result === 'written' && isMirror) status.wroteMirror = true;
      } catch (error) {
        status.hasFailed = true;
        this.diagnostics.push(toDiagnostic(error, outputFolder.fileOf(path)));
      }
    }
    // Without its mirror, a page shows some other file at that URL, and these variants would not match it.
    if (info && (request.isAdopted || variants.some(({ path }) => path === mirror))) {
      const cdn = request.isAdopted ? { variants: [] } : cdnEntryOf(session.settings, mirror, info, request.recipe);
      if (cdn.problem) this.diagnostics.push({ file, ...cdn.problem });
      status.image = {
        mirror,
        info,
        recipe: request.recipe,
        frameFile: frame && session.cache.variantFile(frame.key, frame.id),
        unmade: unmade.map(({ path, target: { format, width, height } }) => ({ path, format, width, height })),
        entry: toManifestImage({ path: source, notes }, info, mirror, variants),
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
export function reconcileGroup(group: string, previous: Published, context: GroupContext): Pass | undefined {
  const pass = new GroupPass(group, previous, context);
  if (!pass.run()) return undefined;
  const { statuses, clips, diagnostics, removed, isApplied } = pass;
  return { statuses, clips: clips.statuses, videos: clips.videos, diagnostics, removed, isApplied };
}
