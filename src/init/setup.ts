// Decides the config that suits a project.
import path from 'node:path';
import { type Detected, detectGenerator } from '../generators/detect.js';
import type { Leak } from '../generators/generator.js';
import { containsPath, folderLeak } from '../generators/leaks.js';
import type { Project } from '../generators/project.js';
import { type Ask, askForFolders, plainSiteFolder } from './unknown-tool.js';

export const PLAIN_SITE = 'a plain site';
export const UNKNOWN_TOOL = 'a tool that imgpipe does not know';

/** The settings that suit one project. Paths are relative to the project, with forward slashes. */
export interface Setup {
  tool: string;
  source: string;
  site: string;
  /** The output folder, if the tool's dev server needs it to be somewhere other than in `site`. */
  output?: string;
  base?: string;
  /** This is set if the tool is in the table of generators. */
  detected?: Detected;
  leak?: Leak;
}

/** The settings that the user has already chosen. */
export type Chosen = Pick<Setup, 'source'> & Partial<Pick<Setup, 'site' | 'output' | 'base'>>;

/** The mirror goes into the static folder, unless it would overlap the sources there. */
export function outputIn(staticFolder: string | undefined, source: string): string | undefined {
  const output = staticFolder && path.posix.join(staticFolder, 'img');
  return output && !containsPath(output, source) && !containsPath(source, output) ? output : undefined;
}

function generatorLeak({ generator, config, staticFolder }: Detected, source: string): Leak | undefined {
  if (generator.findLeak) return generator.findLeak(config, source);
  return staticFolder ? folderLeak(config.name, staticFolder, source) : undefined;
}

function siteLeak(site: string, source: string): Leak | undefined {
  const fix = 'Leave that folder out when you deploy, or keep the originals outside the site and set source';
  return containsPath(site, source) ? { file: site, fix } : undefined;
}

export async function chooseSetup(project: Project, chosen: Chosen, ask: Ask | undefined): Promise<Setup> {
  const { source } = chosen;
  const detected = detectGenerator(project);
  if (detected) {
    return {
      tool: detected.generator.name,
      source,
      site: chosen.site ?? detected.site,
      output: chosen.output ?? outputIn(detected.staticFolder, source),
      base: chosen.base ?? detected.base,
      detected,
      leak: generatorLeak(detected, source),
    };
  }
  const plainSite = plainSiteFolder(project, source);
  if (plainSite) {
    const site = chosen.site ?? plainSite;
    return { ...chosen, tool: PLAIN_SITE, site, leak: siteLeak(site, source) };
  }
  const { site, staticFolder } = await askForFolders(project, chosen, ask);
  const output = chosen.output ?? outputIn(staticFolder, source);
  const published = staticFolder ?? (output && path.posix.dirname(output));
  const leak = siteLeak(site, source) ?? (published ? folderLeak('', published, source) : undefined);
  return { ...chosen, tool: UNKNOWN_TOOL, site, output, leak };
}
