// Tells a site of hand-written pages from one that an unknown tool builds, and asks for that tool's folders.
import path from 'node:path';
import { ImgpipeError } from '../../base/diagnostic.js';
import { normalFolder } from '../../config/generators/detect.js';
import { containsPath } from '../../config/generators/leaks.js';
import { findSiteFolder, type Project } from '../../config/generators/project.js';

/** Puts a question to the user. It resolves to undefined once no more answers can come. */
export type Ask = (question: string) => Promise<string | undefined>;

/** Any project may have these files, so they say nothing of how it is built. */
const HOUSEKEEPING =
  /^(package(-lock)?\.json|pnpm-.*|yarn\.lock|bun\.lockb?|(netlify|wrangler)\.toml|imgpipe.*|(readme|licen[cs]e|changelog|contributing)(\..*)?)$/i;
const TOOL_FILE = /config\.|\.(toml|ya?ml|py|rb|go|hs|edn|exs|lektorproject)$|^(make|gem|rake|just)file$/i;
const TEMPLATE_FILE = /\.(mdx?|markdown|rst|adoc|org|njk|liquid|erb|ejs|hbs|pug|twig|vto|j2|php|vue|svelte|[jt]sx)$/i;
const TEMPLATE_FOLDER = /^_?(templates|layouts|includes)$/;
const TEMPLATE_DEPTH = 3;
const USUAL_STATIC_FOLDERS = ['static', 'public', 'assets', 'source', 'content'];

const isHousekeeping = (file: string): boolean => HOUSEKEEPING.test(path.posix.basename(file));

function hasTemplates(project: Project, folder: string, depth: number): boolean {
  const { files, folders } = project.list(folder);
  if (files.some((file) => TEMPLATE_FILE.test(file) && !isHousekeeping(file))) return true;
  return depth > 1 && folders.some((inner) => TEMPLATE_FOLDER.test(inner) || hasTemplates(project, inner, depth - 1));
}

/** Returns the web root of a project that shows no sign of being built by a tool. An empty project gets `dist`. */
export function plainSiteFolder(project: Project, source: string): string | undefined {
  const { files, folders } = project.list('.');
  const ownFiles = files.filter((file) => !isHousekeeping(file));
  const { build = '', generate = '' } = project.scripts;
  const buildsWithTool = [...build.split('&&'), generate].some((command) => !/^\s*((npx )?imgpipe\b|$)/.test(command));
  if (buildsWithTool || ownFiles.some((file) => TOOL_FILE.test(file)) || hasTemplates(project, '.', TEMPLATE_DEPTH))
    return undefined;
  const isEmpty = ownFiles.length === 0 && folders.every((folder) => folder === 'dist' || containsPath(folder, source));
  return findSiteFolder(project) ?? (isEmpty ? 'dist' : undefined);
}

/** The folders of an unknown tool. Without a static folder, the mirror goes into the site. */
export interface Folders {
  site: string;
  staticFolder?: string;
}

/** Guesses the two folders from their names. The guesses are shown to the user, and never used unasked. */
function guessFolders(project: Project): Partial<Folders> {
  const found = findSiteFolder(project);
  // A page at the top of a project that has a build is a template.
  const site = found === '.' ? undefined : found;
  return { site, staticFolder: USUAL_STATIC_FOLDERS.find((folder) => folder !== site && project.has(folder)) };
}

function foldersNeeded(project: Project): ImgpipeError {
  const { site = 'dist', staticFolder = 'static' } = guessFolders(project);
  const message =
    'is built by a tool that imgpipe does not know, so no config was written. imgpipe needs two folders. ' +
    'Give --site the folder that the tool builds the site into. ' +
    'Give --output a folder img inside the static folder, whose files the tool publishes as they are. ' +
    `For example: \`imgpipe init --site ${site} --output ${staticFolder}/img\`.`;
  return new ImgpipeError('unknown-tool', message, project.root);
}

/** Asks for the folders that no flag has named. It throws if `site` is needed and there is nobody to ask. */
export async function askForFolders(
  project: Project,
  given: { site?: string; output?: string },
  ask: Ask | undefined,
): Promise<Folders> {
  if (!ask) {
    if (given.site) return { site: given.site };
    throw foldersNeeded(project);
  }
  let opening = 'imgpipe does not know the tool that builds this project, and needs two of its folders.\n';
  const askUntilAnswered = async (question: string, guess: string | undefined): Promise<string> => {
    for (;;) {
      const answer = await ask(`${opening}${question} ${guess ? `[${guess}] ` : ''}`);
      opening = '';
      if (answer === undefined) throw foldersNeeded(project);
      const folder = answer.trim().replace(/^(["'])(.*)\1$/, '$2') || guess;
      if (folder) return normalFolder(path.relative(project.root, path.resolve(project.root, folder)));
    }
  };
  const guesses = guessFolders(project);
  const site = given.site ?? (await askUntilAnswered('Which folder does it build the site into?', guesses.site));
  if (given.output) return { site };
  const staticFolder = await askUntilAnswered(
    'Which folder has the files that it publishes as they are, such as favicon.ico? If there is none, type "none".',
    guesses.staticFolder === site ? undefined : guesses.staticFolder,
  );
  return staticFolder === 'none' || staticFolder === site ? { site } : { site, staticFolder };
}
