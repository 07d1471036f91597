// Runs a command that works on the built site, and finds that site if nothing names it.
import { configFileOf, type RunOptions } from '../config/settings.js';
import { detectGenerator } from '../generators/detect.js';
import { Project } from '../generators/project.js';
import { holdsPages } from '../generators/site-folder.js';
import { basePathOf } from '../markup/url.js';
import { isFolder } from '../paths.js';
import { type RunResult, runOnce, type Session } from '../session.js';

/** With no `site`, no config file and no pages in `dist`, the site is the folder that the project's generator writes. */
export function runOnSite<T extends object>(
  options: RunOptions,
  work: (session: Session) => Promise<T>,
): Promise<T & RunResult> {
  if (options.site || configFileOf(options)) return runOnce(options, work);
  const project = new Project(options.cwd ?? '.');
  const detected = holdsPages(project, 'dist') ? undefined : detectGenerator(project);
  if (!detected || detected.site === 'dist') return runOnce(options, work);

  // The site's own files give its host, which a build may have been told on the command line.
  const basePath = basePathOf(detected.base ?? '/');
  const base = options.base ?? (basePath === '/' ? undefined : basePath);
  // `build` and `watch` put the mirror in dist, and `clean` has to find it there.
  const mirror = `dist/${options.outputUrl ?? 'img'}`;
  const output = options.output ?? (project.has(mirror) ? mirror : undefined);
  return runOnce({ ...options, site: detected.site, base, output }, (session) => {
    const { site } = session.settings;
    const served = base ? `, served at ${base}` : '';
    const message = `is taken as the site${served}, because ${detected.generator.name} writes it and dist has no pages.`;
    if (isFolder(site)) session.report({ level: 'info', code: 'site-found', file: site, message });
    return work(session);
  });
}
