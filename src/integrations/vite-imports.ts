// Gives a script that imports an image the URL of its mirror file. Vue's compiler turns every `src` into such an import.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type { Plugin } from 'vite';
import { contentTypeOf } from '../base/files/content-type.js';
import { formatOfName } from '../base/formats.js';
import type { Manifest } from '../base/manifest.js';
import { isClipName } from '../base/video-formats.js';
import { encodePath } from '../markup/url.js';
import { publishedPathsOf } from '../mirror/plan/resolve.js';
import { outputPathOf, sourcePathOf } from './vite-mirror-paths.js';
import type { ProjectOf, ViteProject } from './vite-project.js';
import { outputUrlOf } from './vite-serve.js';

/** A module's id goes on with the image's path in base64url, because Vite gives extensions and `%` a meaning. */
const ID_START = '\0imgpipe-image:';
/** Any other query is meant for Vite or for another plugin. */
const URL_QUERY = /\?(url|no-inline)$/;

const publishedPaths = new WeakMap<Manifest, Map<string, string>>();

/** Returns the real path for a name in the output folder, such as `a.jpg` for `a.heic`, or undefined if it has none. */
async function findPublished({ config, core }: ViteProject, name: string): Promise<string | undefined> {
  // The dev server answers to every name, also for a photo that is added later.
  if (config.command === 'serve') return name;
  const manifest = await core.manifest();
  const paths = publishedPaths.get(manifest) ?? publishedPathsOf(manifest, []);
  publishedPaths.set(manifest, paths);
  const found = paths.get(name.normalize());
  if (found) return found;
  const settings = await core.settings();
  const source = sourcePathOf(settings, path.join(settings.source, name));
  // Another source has superseded this one. Or it has failed, which fails the build at its end.
  return source && (publishedPathsOf(manifest, [source]).get(source.normalize()) ?? source);
}

/** Returns the path under `source` of an imported file that is to become a URL of the mirror. */
async function findImportedSource(project: ViteProject, id: string): Promise<string | undefined> {
  const { config, core, urlBase } = project;
  const file = id.replace(URL_QUERY, '');
  const format = formatOfName(file);
  if (!(format || isClipName(file)) || !path.isAbsolute(file)) return undefined;
  // A plugin may turn an SVG into a component, and only Vite knows the URLs of a library or under a relative base.
  if (format === 'svg' || config.build.lib || urlBase === './') return undefined;
  const source = sourcePathOf(await core.settings(), file);
  return source && findPublished(project, source);
}

/** Returns the value for an import that puts a source's contents into a script. The mirror file takes its place. */
async function findInlinedValue({ config, core }: ViteProject, id: string): Promise<string | undefined> {
  const [, file = id, query] = /^(.*)\?(raw|inline)$/s.exec(id) ?? [];
  if (config.command !== 'build' || !query || !formatOfName(file) || !path.isAbsolute(file)) return undefined;
  const settings = await core.settings();
  const source = sourcePathOf(settings, file);
  if (!source) return undefined;
  const mirror = publishedPathsOf(await core.manifest(), [source]).get(source.normalize());
  // A source with no mirror file has failed, which fails the build at its end.
  if (!mirror) return '';
  // Vite may have emptied the output folder since the images were last built.
  if (!existsSync(path.join(settings.output, mirror))) await core.buildImages();
  const bytes = readFileSync(path.join(settings.output, mirror));
  return query === 'raw' ? bytes.toString() : `data:${contentTypeOf(mirror)};base64,${bytes.toString('base64')}`;
}

const moduleOf = (value: string) => ({ code: `export default ${JSON.stringify(value)};`, moduleType: 'js' as const });

export function importPlugin(projectOf: ProjectOf): Plugin {
  return {
    name: 'imgpipe:imports',
    enforce: 'pre',

    async resolveId(id, importer) {
      const url = id.replace(URL_QUERY, '');
      if (!importer || !url.startsWith('/') || url.includes('?') || !(formatOfName(url) || isClipName(url)))
        return undefined;
      const project = projectOf(this);
      const name = outputPathOf(await project.core.settings(), project.config, url);
      const published = name && (await findPublished(project, name));
      return published ? ID_START + Buffer.from(published).toString('base64url') : undefined;
    },

    async load(id) {
      const project = projectOf(this);
      const inlined = await findInlinedValue(project, id);
      if (inlined !== undefined) return moduleOf(inlined);
      const published = id.startsWith(ID_START)
        ? Buffer.from(id.slice(ID_START.length), 'base64url').toString()
        : await findImportedSource(project, id);
      if (!published) return undefined;
      return moduleOf((await outputUrlOf(project)) + encodePath(published));
    },
  };
}
