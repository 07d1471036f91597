// Looks for the folders that hold a project's pages, where no known generator says which they are.
import type { Project } from './project.js';

const USUAL_WEB_ROOTS = ['dist', '_site', 'build', 'out', 'public', 'www', 'site', '.', 'docs', 'output'];

const isPage = (file: string): boolean => /\.x?html?$/i.test(file);

/** Whether there is a page in a folder, at any depth. */
export function holdsPages(project: Project, folder: string): boolean {
  const { files, folders } = project.list(folder);
  return files.some(isPage) || folders.some((inner) => holdsPages(project, inner));
}

/** Returns the first of the usual web roots that has a page directly in it. */
export function findSiteFolder(project: Project): string | undefined {
  return USUAL_WEB_ROOTS.find((folder) => project.list(folder).files.some(isPage));
}
