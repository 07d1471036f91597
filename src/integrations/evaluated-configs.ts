// Keeps a project's evaluated config for the length of one build.
// It lives in the module, because a framework may load its Vite config, and so the plugin, once for each bundle.
import { statSync } from 'node:fs';
import path from 'node:path';
import { signatureOf } from '../base/files/hash-index.js';
import { configFileOf, type EvaluatedConfig, type RunOptions } from '../config/settings.js';

const byProject = new Map<string, { signature: string; evaluated: EvaluatedConfig }>();

const keyOf = ({ cwd = '.', config }: RunOptions): string => `${path.resolve(cwd)}\0${config}`;

export function evaluatedConfigFor(options: RunOptions): EvaluatedConfig {
  const file = configFileOf(options);
  const stats = file && statSync(file, { throwIfNoEntry: false });
  // A build that fails never reaches its end, so the next one has to notice a corrected file by itself.
  const signature = stats ? `${file} ${signatureOf(stats)}` : '';
  const known = byProject.get(keyOf(options));
  if (known?.signature === signature) return known.evaluated;
  const evaluated = { transforms: new Map() };
  byProject.set(keyOf(options), { signature, evaluated });
  return evaluated;
}

export function forgetEvaluatedConfig(options: RunOptions): void {
  byProject.delete(keyOf(options));
}
