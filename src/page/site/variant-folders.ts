// Says where page variants lie, and keeps the records that prove which files there are imgpipe's. A server protects a
// path by rules that imgpipe cannot read, so a variant lies below its original's folder and a record holds no name.
import { existsSync, readFileSync, rmdirSync } from 'node:fs';
import { namesIn, readJsonOrNothing, writeAtomic } from '../../base/files/atomic.js';
import { digest, digestFile } from '../../base/files/digest.js';
import { withoutExtension } from '../../base/formats.js';
import { MANIFEST_NAME, type Variant } from '../../base/manifest.js';
import { byCodePoint, childOf, folderOf, nameOf, pathWithin, realPath } from '../../base/paths.js';
import { privatePathsOf, type Settings } from '../../config/settings.js';
import { isRemoteStem } from '../../media/remote/names.js';
import type { Session } from '../../media/session.js';
import { readManifest } from '../../mirror/output/manifest-file.js';
import { underivedPath } from './derived-names.js';
import { listSite } from './listing.js';
import { ADOPTED_FOLDER, type SiteFiles } from './web-root.js';

export const RECORD_NAME = 'imgpipe-variants.json';
const RECORD_VERSION = 1;

/** A page variant. Its `path` is a site path, and `original` is the hash of its original's name. */
export interface RecordedVariant extends Variant {
  original: string;
}

interface StoredRecord {
  version: number;
  /** The keys are the hashes of the variants' names. */
  variants: Record<string, Omit<RecordedVariant, 'path'>>;
}

export const hashOfName = (sitePath: string): string => digest(nameOf(sitePath).normalize()).slice(0, 16);

/** Returns the folder for the files that are made from the image or page at `sitePath`. */
export const ownFolderOf = (sitePath: string): string => childOf(folderOf(sitePath), ADOPTED_FOLDER);

/** Returns the image that a derived name came from. A remote image is given by its stem. */
export function originalPathOf(files: SiteFiles, imagePath: string): string {
  let path = imagePath;
  while (files.lookUp(path).status !== 'found' && underivedPath(path) !== path) path = underivedPath(path);
  return isRemoteStem(withoutExtension(path)) ? withoutExtension(path) : path;
}

/** Returns the site path of a variant's original, unless that is remote or has gone. */
export function findOriginal(files: SiteFiles, { path, original }: RecordedVariant): string | undefined {
  const folder = folderOf(folderOf(path));
  const name = namesIn(files.fileOf(folder)).find((one) => hashOfName(one) === original);
  return name && childOf(folder, name);
}

/** Returns the variants that the record in `folder` lists and that are there. `fileOf` turns a site path into a file. */
export function readRecord(fileOf: (sitePath: string) => string, folder: string): RecordedVariant[] {
  const stored = readJsonOrNothing(fileOf(childOf(folder, RECORD_NAME))) as Partial<StoredRecord> | undefined;
  if (stored?.version !== RECORD_VERSION) return [];
  return namesIn(fileOf(folder)).flatMap((name) => {
    const variant = stored.variants?.[hashOfName(name)];
    return variant ? [{ ...variant, path: childOf(folder, name) }] : [];
  });
}

/** Tells whether a file of the site is a page variant. A user's own folder can be named `imgpipe` too. */
export function isPageVariant(fileOf: (sitePath: string) => string, sitePath: string): boolean {
  if (sitePath.startsWith(`${ADOPTED_FOLDER}/`)) return true;
  const folder = folderOf(sitePath);
  return nameOf(folder) === ADOPTED_FOLDER && readRecord(fileOf, folder).some(({ path }) => path === sitePath);
}

function formatRecord(variants: RecordedVariant[]): string {
  const lines = variants.map(({ path, ...facts }) => `\n"${hashOfName(path)}":${JSON.stringify(facts)}`);
  return `{"version":${RECORD_VERSION},"variants":{${lines.sort(byCodePoint).join(',')}\n}}\n`;
}

/** Returns the folders that have a record. Pages can name images in hidden folders, so those are searched too. */
function findRecordFolders(settings: Settings): string[] {
  const { site } = settings;
  const own = privatePathsOf(settings).map((folder) => pathWithin(realPath(site), realPath(folder)));
  const skipsFolder = (folder: string): boolean =>
    /^(\.git|node_modules)$/i.test(nameOf(folder)) || own.includes(folder);
  const { files } = listSite(site, { skipsFolder, onError: () => {} });
  return files.filter((path) => nameOf(path) === RECORD_NAME).map(folderOf);
}

/** Deletes a file that imgpipe made, and then the folders that this leaves empty. */
export function removeOwnFile(files: SiteFiles, sitePath: string): void {
  files.remove(sitePath);
  // A dry run has deleted nothing, so its first folder is not empty.
  for (let folder = folderOf(sitePath); folder !== ''; folder = folderOf(folder)) {
    try {
      rmdirSync(files.fileOf(folder));
    } catch {
      return;
    }
  }
}

/** The records of all the page variants in a site. */
export class VariantRecords {
  /** The variants are kept by site path. */
  readonly variants = new Map<string, RecordedVariant>();
  readonly #session: Session;
  readonly #files: SiteFiles;
  readonly #folders: Set<string>;
  /** Releases up to 0.2.0 kept all page variants under one folder, with a manifest. This is its path, if the site has it. */
  readonly #oldManifest: string | undefined;

  constructor(session: Session, files: SiteFiles) {
    this.#session = session;
    this.#files = files;
    this.#folders = new Set(findRecordFolders(session.settings));
    const old = readManifest(files.fileOf(ADOPTED_FOLDER));
    if (old.text !== undefined && !old.isForeign) this.#oldManifest = childOf(ADOPTED_FOLDER, MANIFEST_NAME);
    for (const { source, variants } of old.images.values()) {
      const original = hashOfName(originalPathOf(files, source));
      for (const variant of variants) this.#add({ ...variant, path: childOf(ADOPTED_FOLDER, variant.path), original });
    }
    for (const folder of this.#folders)
      for (const variant of readRecord((path) => files.fileOf(path), folder)) this.#add(variant);
  }

  /** Makes the records list exactly these variants. A folder with none loses its record. */
  save(variants: RecordedVariant[]): void {
    const byFolder = new Map<string, RecordedVariant[]>();
    for (const variant of variants) {
      const folder = folderOf(variant.path);
      const listed = byFolder.get(folder) ?? [];
      listed.push(variant);
      byFolder.set(folder, listed);
    }
    for (const [folder, listed] of byFolder) this.#write(childOf(folder, RECORD_NAME), formatRecord(listed));
    const unused = [...this.#folders].filter((folder) => !byFolder.has(folder));
    for (const folder of unused) removeOwnFile(this.#files, childOf(folder, RECORD_NAME));
    if (this.#oldManifest) removeOwnFile(this.#files, this.#oldManifest);
  }

  /** Tells whether a variant's file still has the bytes that imgpipe wrote, and no link leads to it. */
  isIntact({ path, hash }: RecordedVariant): boolean {
    const file = this.#files.fileOf(path);
    try {
      return pathWithin(realPath(this.#files.root), realPath(file)) === path && digestFile(file) === hash;
    } catch {
      return false;
    }
  }

  #add(variant: RecordedVariant): void {
    this.variants.set(variant.path, variant);
  }

  #write(sitePath: string, text: string): void {
    const file = this.#files.fileOf(sitePath);
    try {
      if (existsSync(file) && readFileSync(file, 'utf8') === text) return;
      if (this.#session.settings.dryRun) this.#session.emit({ type: 'planned', action: 'write', file });
      else writeAtomic(file, text);
    } catch (error) {
      this.#files.fail('write', sitePath, error);
    }
  }
}
