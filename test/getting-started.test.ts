// Follows docs/getting-started.md in an empty folder, and compares what it shows with what happens.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { env, pack, shell } from './support/package.js';
import { photo } from './support/pictures.js';
import { createProject } from './support/project.js';
import { read } from './support/source.js';

const blocksOf = (language) =>
  [...read('docs/getting-started.md').matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)]
    .filter(([, type]) => type === language)
    .map(([, , text]) => text);

/** Sizes, times and the port differ with the photo and the machine. */
const withoutFigures = (output) =>
  output.replace(/[\d.]+ ([KM]?B|m?s)\b|\d+ min \d+ s/g, 'FIGURE').replace(/:\d+\//, ':PORT/');

/** The page in the guide has added line breaks, and the hashes and checksums follow from the photo. */
const withoutHashes = (page) =>
  page
    .replace(/\s/g, '')
    .replace(/lake\.[\da-f]+-/g, 'lake.HASH-')
    .replace(/(display:contents!important;)[^}]+/, '$1…')
    .replace(/(v1|sum)="[^"]+"/g, '$1="…"');

async function startServer(command, cwd) {
  // The command is started in a process group of its own, so that the server under npx can be stopped.
  const child = spawn(command, { cwd, env, shell: true, detached: true });
  onTestFinished(() => {
    process.kill(-child.pid, 'SIGKILL');
  });
  const [line] = await once(child.stdout, 'data');
  return String(line);
}

test.skipIf(process.platform === 'win32')(
  'its commands give the output and the page that it shows',
  { timeout: 300_000 },
  async () => {
    const [setUp, rewrite, serve, check, clean, ...otherCommands] = blocksOf('sh');
    const [rewriteOutput, serveOutput, checkOutput, cleanOutput] = blocksOf('text').map(withoutFigures);
    const [pageBefore, pageAfter] = blocksOf('html');
    expect(otherCommands, 'commands that this test does not run').toEqual([]);

    const { copy: downloads } = pack();
    downloads.write({ 'photo.jpg': await photo(2800, 1200, 1).jpeg({ quality: 95 }).toBuffer() });
    const home = createProject();
    const options = 'set -e; export npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false';
    shell(`${options}\n${setUp.replaceAll('path/to', `'${downloads.root}'`)}`, home.root);
    home.write({ 'my-site/dist/index.html': pageBefore });
    const site = home.at('my-site');
    const outputOf = (command) => withoutFigures(shell(`export NO_COLOR=1; unset FORCE_COLOR; ${command}`, site));

    expect(outputOf(rewrite), 'the output of rewrite').toBe(rewriteOutput);
    const rewritten = home.text('my-site/dist/index.html');
    expect(withoutHashes(rewritten), 'the rewritten page').toBe(withoutHashes(pageAfter));

    const ready = await startServer(`export NO_COLOR=1; ${serve}`, site);
    expect(withoutFigures(ready), 'the output of serve').toBe(serveOutput);
    const response = await fetch(/http:\S+/.exec(ready)[0]);
    expect(await response.text(), 'the served page').toBe(rewritten);

    expect(outputOf(check), 'the output of check').toBe(checkOutput);
    expect(outputOf(clean), 'the output of clean').toBe(cleanOutput);
    expect(home.text('my-site/dist/index.html'), 'the page after clean').toBe(pageBefore);
  },
);
