import { statSync } from 'node:fs';
import type { RunOptions } from '../config/settings.js';
import { ImgpipeError } from '../diagnostic.js';
import type { ImageSummary } from '../events.js';
import type { Manifest } from '../manifest.js';
import { type Publication, publish } from './publish.js';
import { SourceTree } from './scan.js';
import { type RunResult, runOnce, type Session } from './session.js';

export interface BuildResult extends RunResult, ImageSummary {
  manifest: Manifest;
}

export function isFolder(folder: string): boolean {
  try {
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}

export async function buildMirror(session: Session): Promise<Publication & { tree: SourceTree }> {
  const { output } = session.settings;
  const tree = new SourceTree(session.settings, session.report);
  tree.scan('', true);
  return { ...(await publish(session, tree, { folder: output, anchor: output, keepEmpty: true })), tree };
}

/** Brings `output` up to date with `source`, once. A file that fails is a diagnostic, not an exception. */
export function build(options: RunOptions = {}): Promise<BuildResult> {
  return runOnce(options, async (session) => {
    const { source } = session.settings;
    if (!isFolder(source)) {
      throw new ImgpipeError(
        'source-missing',
        'is not a folder. Put your images there, or name their folder with --source.',
        source,
      );
    }
    const { summary, manifest } = await buildMirror(session);
    return { ...summary, manifest };
  });
}
