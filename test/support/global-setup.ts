// Workers, the CLI and the browser's scripts run from lib/, so every test run starts by bringing lib/ up to date.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { compile } from '../../scripts/compiler.mjs';

export default function setup(project) {
  compile();
  // The test files of one run share what they keep in this folder. A rerun has other code, and so starts without it.
  const folder = mkdtempSync(path.join(tmpdir(), 'imgpipe-run-'));
  const sharedImages = path.join(folder, 'images');
  project.provide('sharedImages', sharedImages);
  project.onTestsRerun(() => {
    compile();
    rmSync(sharedImages, { recursive: true, force: true });
  });
  return () => rmSync(folder, { recursive: true, force: true });
}
