// Answers the names that a build gives to the files of `source`, with the bytes that it would write.
import { formatOfName, isRasterFormat, isWebFormat, mediaTypeOf } from '../base/formats.js';
import { type ImageInfo, targetsFor, type VariantSpec, widthCap } from '../media/image/targets.js';
import type { HashedSource, Source } from '../media/workers/source.js';
import { type PlanInput, type PlannedFile, type PlannedImage, planGroup } from '../mirror/plan/plan.js';
import { resolveNames } from '../mirror/plan/resolve.js';
import type { Choice } from './encoder.js';
import { ImageFailure } from './errors.js';
import { badParameter, type ImageQuery } from './image-query.js';
import type { LastBuild } from './last-build.js';
import { type ImageContext, likelyChoice, resize } from './resize.js';
import { type Content, contentOf } from './respond.js';
import type { Group, SourceFolders } from './source-folders.js';

export interface SourceContext extends ImageContext {
  folders: SourceFolders;
  lastBuild: LastBuild;
}

/** A source that has been decoded, and the names of its files. */
export interface NamedImage extends PlannedImage {
  hashed: HashedSource;
  info: ImageInfo;
}

export interface SourceRequest {
  /** The path is relative to the output folder. */
  path: string;
  /** Reading throws if the query is wrong, so it is done only for a path that is a source's. */
  readQuery(): ImageQuery | undefined;
  signal: AbortSignal;
}

export type SourceAnswer = { kind: 'content'; content: Content } | { kind: 'alias'; mirror: string };

const isSameName = (a: string, b: string): boolean => a.normalize() === b.normalize();

/** Names the files of a name group as a build does. A source that fails keeps the names of its last good files. */
export async function nameFiles(
  { encoder, lastBuild }: SourceContext,
  sources: Source[],
  signal: AbortSignal,
  likely?: Choice,
): Promise<{ images: NamedImage[]; failures: Map<string, ImageFailure> }> {
  const decoded = new Map<string, Pick<NamedImage, 'hashed' | 'info'>>();
  const failures = new Map<string, ImageFailure>();
  const inputs: PlanInput[] = [];
  for (const source of sources) {
    try {
      const hashed = encoder.identify(source);
      const info = await encoder.infoOf(hashed, signal, likely);
      const { extensionFormat, recipe } = source.request;
      const targets = targetsFor(info, { extensionFormat, recipe });
      decoded.set(source.path, { hashed, info });
      inputs.push({ state: 'known', source: source.path, info, targets, template: recipe.filename, key: hashed.key });
    } catch (error) {
      if (!(error instanceof ImageFailure)) throw error;
      const [, entry] = lastBuild.imageOf(source.path) ?? [];
      failures.set(source.path, error);
      inputs.push({ state: 'kept', source: source.path, kept: entry?.variants.map(({ path }) => path) ?? [] });
    }
  }
  const images = planGroup(inputs).images.map((image) => ({ ...image, ...decoded.get(image.source) }) as NamedImage);
  return { images, failures };
}

/** Says which file a request is likely to mean, before its source has been decoded. */
function guessChoice({ path, readQuery }: SourceRequest, { request }: Source): Choice | undefined {
  const { extensionFormat, recipe } = request;
  const query = readQuery();
  if (query) return query.preset ? undefined : likelyChoice(query, { extensionFormat, recipe });
  const format = formatOfName(path);
  const [, digits] = /-(\d+)w\.\w+$/.exec(path) ?? [];
  if (!digits && !isWebFormat(extensionFormat) && (format === 'jpeg' || format === 'png')) return 'mirror';
  if (recipe.filename || recipe.usesCdn) return undefined;
  if (!isRasterFormat(format) || !recipe.formats.some((listed) => listed === format)) return undefined;
  const width = digits ? Number(digits) : widthCap(request);
  return !digits || recipe.widths.includes(width) ? { format, width } : undefined;
}

/** The full size is asked for just as `guessChoice` asks for it, so that the two share one job. */
function choiceOf({ format, width, isMirror }: VariantSpec, { info, hashed }: NamedImage): Choice {
  if (isMirror || !isRasterFormat(format)) return 'mirror';
  return { format, width: width === info.width ? widthCap(hashed.request) : width };
}

async function sendMirror(context: SourceContext, source: Source, request: SourceRequest): Promise<Content> {
  const { encoder } = context;
  const query = request.readQuery();
  if (query) return resize(context, source, query, request.signal);
  const hashed = encoder.identify(source);
  const { format } = await encoder.infoOf(hashed, request.signal, 'mirror');
  return contentOf(await encoder.render(hashed, 'mirror', request.signal), mediaTypeOf(format));
}

async function sendFile(
  context: SourceContext,
  image: NamedImage,
  { target, isHashed }: PlannedFile,
  request: SourceRequest,
): Promise<Content> {
  if (target.isMirror) return sendMirror(context, image.hashed, request);
  if (request.readQuery())
    throw badParameter('w, format or preset', `does not apply to a variant. Use it on ${image.mirror}.`);
  const bytes = await context.encoder.render(image.hashed, choiceOf(target, image), request.signal);
  return { ...contentOf(bytes, mediaTypeOf(target.format)), isImmutable: isHashed };
}

async function findInGroup(
  context: SourceContext,
  { winners, losers }: Group,
  request: SourceRequest,
): Promise<SourceAnswer | undefined> {
  const { path, signal } = request;
  const sourcePaths = [...winners.map((source) => source.path), ...losers.keys()];
  const named = sourcePaths.includes(path) ? path : sourcePaths.find((one) => isSameName(one, path));
  const own = winners.find((source) => source.path === named);
  // A source in a web format has its mirror file under its own name, whatever else is in the group.
  if (own && isWebFormat(own.request.extensionFormat))
    return { kind: 'content', content: await sendMirror(context, own, request) };

  const [first] = winners;
  const likely = first && winners.length === 1 ? guessChoice(request, first) : undefined;
  const { images, failures } = await nameFiles(context, winners, signal, likely);
  const found = resolveNames(images, sourcePaths).get(path.normalize());
  if (found && !found.isAlias)
    return { kind: 'content', content: await sendFile(context, found.published, found.file, request) };
  // The site may have a file of its own under the `.jpg` name of a source, so only the source's own name is led on.
  if (found && named) return { kind: 'alias', mirror: found.published.mirror };
  // The names of a source that cannot be decoded are not known, so this may be one of them.
  const [failure] = failures.values();
  if (failure) throw failure;
  return undefined;
}

/**
 * Returns undefined if no source has a file at this path. A HEIC, RAW or TIFF source is not published under its own
 * name, so the answer for that name is an alias.
 */
export async function findSourceImage(
  context: SourceContext,
  request: SourceRequest,
): Promise<SourceAnswer | undefined> {
  for (const group of context.folders.groupsFor(request.path)) {
    const answer = await findInGroup(context, group, request);
    if (answer) return answer;
  }
  return undefined;
}
