// Plans pages as `rewrite` does, with real files, but encodes and writes nothing.
import { onTestFinished } from 'vitest';
import { loadSettings } from '../../src/config/settings.js';
import { openSession } from '../../src/media/session.js';
import { readHostPolicies } from '../../src/page/html/host-policies.js';
import { exclusionMatcher } from '../../src/page/site/selection.js';
import { StylesheetLoader } from '../../src/page/site/stylesheets.js';
import { SiteFiles } from '../../src/page/site/web-root.js';
import { Catalog } from '../../src/rewrite/assets/catalog.js';
import { MirrorIndex } from '../../src/rewrite/assets/mirror-index.js';
import { VideoIndex } from '../../src/rewrite/assets/video-index.js';
import { PageReader } from '../../src/rewrite/page-reader.js';
import { planPage } from '../../src/rewrite/plan-page.js';
import { createProject } from './project.js';
import { CONFIG, WIDE, warmCache } from './site.js';

/** Opens a site that has `a.jpg` (900×600) and `files`. `events` collects whatever the session is told. */
export async function openPlanner(files = {}, config = {}) {
  const inDist = Object.entries({ 'a.jpg': WIDE, ...files }).map(([name, content]) => [`dist/${name}`, content]);
  const project = createProject(Object.fromEntries(inDist), { ...CONFIG, ...config });
  await warmCache(project);
  const settings = await loadSettings({ cwd: project.root });
  const events = [];
  const session = openSession(settings, (event) => events.push(event), {});
  onTestFinished(() => session.pool.close());
  const siteFiles = new SiteFiles(session);
  const site = {
    settings,
    cache: session.cache,
    files: siteFiles,
    remote: session.remote,
    catalog: new Catalog(session, siteFiles, new MirrorIndex([], [], settings)),
    videoIndex: new VideoIndex({ images: {} }, [], settings),
    hostPolicies: readHostPolicies(settings),
    isExcluded: exclusionMatcher(settings),
  };
  const reader = new PageReader(site, new StylesheetLoader(siteFiles, settings, session.remote));
  const read = (text) => reader.read('index.html', text);
  return { project, events, read, plan: (text) => planPage(read(text)) };
}
