// Decides which pages, and which parts of a page, imgpipe may work on.

import { ImgpipeError, messageOf } from '../../base/diagnostic.js';
import { byCodePoint, isFolder } from '../../base/paths.js';
import { detectGenerator } from '../../config/generators/detect.js';
import { findSiteFolder, holdsPages, Project } from '../../config/generators/project.js';
import { globMatcher } from '../../config/globs.js';
import type { Settings } from '../../config/settings.js';
import { invalidValue } from '../../config/validate.js';
import { compileSelector, type Matcher } from '../css/matchers.js';
import { attribute, closest, type Document, type Element } from '../html/dom.js';
import type { SiteFiles } from './web-root.js';

/** Returns the real pages to rewrite. A page is selected by any path at which it is served. */
export function selectPagesToRewrite(settings: Settings, files: SiteFiles): string[] {
  const selected = selectPages(settings, servedPages(files), 'rewrite');
  return [...new Set(selected.map((page) => files.links.realPathOf(page)))].filter((page) => files.mayEdit(page));
}

/** Lists every path at which a page is served, also through a symbolic link. */
export function servedPages(files: SiteFiles): string[] {
  return files.pages.flatMap((page) => [page, ...files.links.aliasesOf(page)]).sort(byCodePoint);
}

function findBuiltSite(project: Project): string | undefined {
  const site = detectGenerator(project)?.site;
  if (site === undefined) return findSiteFolder(project);
  return holdsPages(project, site) ? site : undefined;
}

/** Returns the pages that `html.pages` matches. If there are none, it throws with the likely cause. */
export function selectPages({ site, html, cwd }: Settings, all: string[], command: 'rewrite' | 'check'): string[] {
  const pages = all.filter(globMatcher(html.pages));
  if (pages.length > 0) return pages;
  const other = findBuiltSite(new Project(cwd));
  const build = 'Put your pages there, or run your site generator first';
  const fix = other
    ? `${build}. If the site is in ${other === '.' ? 'this folder' : other}, run \`imgpipe ${command} ${other}\``
    : `${build}, or name the folder that it writes: \`imgpipe ${command} public\``;
  const message =
    all.length > 0
      ? `has no page that html.pages matches. Its globs are relative to this folder, as in '${all[0]}'.`
      : `${isFolder(site) ? 'holds no HTML pages' : 'is not a folder'}. ${fix}.`;
  throw new ImgpipeError('no-pages', message, site);
}

/** Matches the elements that `html.exclude` names or that have `data-imgpipe="off"`. */
export function exclusionMatcher({ html, configFile }: Settings): Matcher {
  const matchers = html.exclude.map((selector, index) => {
    try {
      return compileSelector(selector);
    } catch (error) {
      const fix = `It is not a CSS selector that can be matched in a page (${messageOf(error)}).`;
      throw new ImgpipeError('config-invalid', invalidValue(`html.exclude[${index}]`, selector, fix), configFile);
    }
  });
  return (element) =>
    attribute(element, 'data-imgpipe')?.trim().toLowerCase() === 'off' || matchers.some((matches) => matches(element));
}

export function isLeftAlone(
  { document, site }: { document: Document; site: { isExcluded: Matcher } },
  element: Element,
): boolean {
  return closest(document, element, site.isExcluded) !== undefined;
}
