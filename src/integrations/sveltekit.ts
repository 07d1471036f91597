// SvelteKit keeps its prerendered pages apart from the other files, until an adapter copies both to where a host wants
// them. The pages are rewritten before that, so that every adapter gets them.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin, ResolvedConfig } from 'vite';
import { isFolder } from '../base/paths.js';

/** The part of SvelteKit's options that is used here. */
interface KitOptions {
  outDir?: string;
  paths?: { base?: string; assets?: string };
}

export interface SvelteKit {
  /** The folder with all the files for the browser but the prerendered ones. */
  clientFolder: string;
  prerenderedFolders: string[];
  base: string;
  /** The URL of the static files, which can be on another host. */
  assetsBase: string;
  /** SvelteKit 3 prerenders in its `buildApp` hook, and SvelteKit 2 when the server's bundle is written. */
  prerendersIn: 'buildApp' | 'writeBundle';
}

const SETUP_PLUGIN = 'vite-plugin-sveltekit-setup';

export function usesSvelteKit({ plugins }: ResolvedConfig): boolean {
  return plugins.some(({ name }) => name === SETUP_PLUGIN);
}

/** Early releases of SvelteKit 2 do not give their options to other plugins, and all have them in a config file. */
async function readOptions(setup: Plugin): Promise<KitOptions> {
  const given = setup.api?.options;
  // SvelteKit 2 has its own options under `kit`.
  if (given) return given.kit ?? given;
  const file = ['svelte.config.js', 'svelte.config.ts'].find((name) => existsSync(name));
  const loaded = file && (await import(pathToFileURL(file).href));
  return loaded?.default?.kit ?? {};
}

export async function findSvelteKit({ plugins, root }: ResolvedConfig): Promise<SvelteKit | undefined> {
  const setup = plugins.find(({ name }) => name === SETUP_PLUGIN);
  if (!setup) return undefined;
  const { outDir = '.svelte-kit', paths: { base = '', assets = '' } = {} } = await readOptions(setup);
  const output = path.resolve(root, outDir, 'output');
  const compile = plugins.find(({ name }) => name === 'vite-plugin-sveltekit-compile');
  return {
    clientFolder: path.join(output, 'client'),
    prerenderedFolders: ['pages', 'dependencies'].map((name) => path.join(output, 'prerendered', name)),
    base: `${base}/`,
    assetsBase: `${assets || base}/`,
    prerendersIn: compile?.buildApp ? 'buildApp' : 'writeBundle',
  };
}

/** Moves what `from` holds into `to`, and notes in `undo` how to move it back. A name that is taken stays behind. */
function merge(from: string, to: string, undo: (() => void)[]): void {
  for (const name of readdirSync(from)) {
    const [source, target] = [path.join(from, name), path.join(to, name)];
    if (!statSync(source).isDirectory()) {
      if (existsSync(target)) continue;
      renameSync(source, target);
      undo.push(() => renameSync(target, source));
      continue;
    }
    if (!existsSync(target)) {
      mkdirSync(target);
      // The rewrite may have put files of its own there.
      undo.push(() => readdirSync(target).length === 0 && rmSync(target, { recursive: true }));
    }
    if (isFolder(target)) merge(source, target, undo);
  }
}

/** Runs `work` while the client folder holds the whole site, as visitors will see it. */
export async function withWholeSite<T>(kit: SvelteKit, work: () => Promise<T>): Promise<T> {
  const undo: (() => void)[] = [];
  try {
    mkdirSync(kit.clientFolder, { recursive: true });
    for (const folder of kit.prerenderedFolders.filter(isFolder)) merge(folder, kit.clientFolder, undo);
    return await work();
  } finally {
    for (const step of undo.reverse()) step();
  }
}
