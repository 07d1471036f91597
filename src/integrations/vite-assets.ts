// Keeps originals out of Vite's output. Some references reach no plugin, such as `new URL()`, an alias in CSS, or a URL
// in an imported stylesheet. Vite then emits the source as an asset, and that asset is given the mirror file's bytes.
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { BuildOptions, Plugin } from 'vite';
import type { Settings } from '../config/settings.js';
import { formatOfName } from '../formats.js';
import { SourceTree } from '../mirror/sources/scan.js';
import { isClipName } from '../video-formats.js';
import type { PluginCore } from './plugin-core.js';
import { publishedPathsOf, sourcePathOf } from './vite-mirror-paths.js';
import type { ProjectOf } from './vite-project.js';

interface Asset {
  source: string | Uint8Array;
}

/** Maps each asset that is a copy of a source to that source's path. Not every asset records where it came from. */
function findOriginals(assets: Asset[], settings: Settings): Map<Asset, string> {
  // The build of the images reports whatever is wrong with the folder.
  const tree = new SourceTree(settings, () => {});
  tree.scan('', { deep: true });
  const bySize = new Map<number | undefined, string[]>();
  for (const source of tree.paths()) {
    const size = statSync(tree.fileOf(source), { throwIfNoEntry: false })?.size;
    bySize.set(size, [...(bySize.get(size) ?? []), source]);
  }
  const originals = new Map<Asset, string>();
  for (const asset of assets) {
    const bytes = Buffer.from(asset.source);
    const source = bySize.get(bytes.length)?.find((one) => readFileSync(tree.fileOf(one)).equals(bytes));
    if (source) originals.set(asset, source);
  }
  return originals;
}

async function replaceOriginals(assets: Asset[], core: PluginCore): Promise<void> {
  const settings = await core.settings();
  const originals = findOriginals(assets, settings);
  if (originals.size === 0) return;
  // Vite may have emptied the output folder since the images were last built.
  const published = publishedPathsOf(await core.buildImages(), [...originals.values()]);
  for (const [asset, source] of originals) {
    const mirror = published.get(source.normalize());
    // A source with no mirror file has failed, which fails the build at its end.
    asset.source = mirror ? readFileSync(path.join(settings.output, mirror)) : '';
  }
}

function shouldInline(limit: BuildOptions['assetsInlineLimit'], file: string, content: Buffer): boolean | undefined {
  if (typeof limit === 'function') return limit(file, content);
  return limit === undefined ? undefined : content.length < Number(limit);
}

export function assetPlugin(projectOf: ProjectOf): Plugin {
  let settings: Settings | undefined;
  return {
    name: 'imgpipe:assets',
    apply: 'build',

    // A small original would become a data: URL, where its bytes could not be replaced.
    config: {
      order: 'post',
      handler({ build }) {
        const limit = build?.assetsInlineLimit;
        const assetsInlineLimit = (file: string, content: Buffer): boolean | undefined =>
          settings && sourcePathOf(settings, file) ? false : shouldInline(limit, file, content);
        return { build: { assetsInlineLimit } };
      },
    },

    async buildStart() {
      settings = await projectOf(this).core.settings();
    },

    async generateBundle(_options, bundle) {
      const images = Object.values(bundle).flatMap((file) =>
        file.type === 'asset' && (formatOfName(file.fileName) || isClipName(file.fileName)) ? [file] : [],
      );
      if (images.length > 0) await replaceOriginals(images, projectOf(this).core);
    },
  };
}
