import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BIN, createProject } from '../../support/project.js';
import { hasProgram } from '../../support/tools.js';

const WITH_SCRIPTS = { 'package.json': '{"scripts":{"build":"mygen","start":"mygen serve"}}' };

test.each([
  ['a build script', { ...WITH_SCRIPTS, 'public/index.html': '' }],
  ['a config file', { 'pelicanconf.py': '', 'output/index.html': '' }],
  ['templates', { 'index.html': '', 'pages/about.md': '' }],
  ['files, but no pages', { 'Site.swift': '' }],
])('with no terminal, a project with %s gets no config, and is told which flags to give', async (_, files) => {
  const project = createProject(files);
  const before = project.list('.');
  const { code, stderr } = await project.run('init');
  expect(code, 'exit code').toBe(2);
  expect(stderr).toMatch(/does not know.*imgpipe init --site \S+ --output static\/img.*\[unknown-tool\]/);
  expect(project.list('.'), "the project's files").toEqual(before);
});

test('the two flags give a config, and scripts that include the project’s own', async () => {
  const project = createProject({ ...WITH_SCRIPTS, 'files/favicon.ico': '', 'www/en/index.html': '' });
  const { events } = await project.run('init', '--json', '--site', 'www', '--output', 'files/img');
  const { scripts, advice } = events.at(-1);
  expect(project.text('imgpipe.config.ts')).toMatch(/site: 'www'.*output: 'files\/img'/s);
  expect(scripts).toEqual({
    images: 'imgpipe watch',
    start: 'mygen serve',
    build: 'imgpipe build && mygen && imgpipe rewrite',
  });
  expect(advice.join('\n')).not.toMatch(/no pages yet|new folder/);
});

test('it says why the folders that it was given may serve nothing', async () => {
  const misspelt = await createProject(WITH_SCRIPTS).run('init', '--site', 'ww', '--output', 'statc/img');
  expect(misspelt.stdout).toMatch(/ww holds no pages yet.*statc is a new folder/s);
  const siteOnly = await createProject(WITH_SCRIPTS).run('init', '--site', 'www');
  expect(siteOnly.stdout).toContain('only if it serves www');
});

describe.skipIf(process.platform !== 'linux' || !hasProgram('script', '--version'))(
  'at a terminal',
  { tags: ['tool'] },
  () => {
    /** Runs `init` under util-linux's `script`, which gives it a terminal, and types one answer after each question. */
    async function answering(answers) {
      const project = createProject({ 'book.toml': '', 'assets/favicon.ico': '' });
      const env = { ...process.env, NODE: process.execPath, BIN };
      const child = spawn('script', ['-qec', 'exec "$NODE" "$BIN" init', '/dev/null'], { cwd: project.root, env });
      onTestFinished(() => child.kill());
      let output = '';
      let answered = 0;
      child.stdout.on('data', (chunk) => {
        output += chunk;
        if (output.split('Which folder').length - 1 > answered) child.stdin.write(answers[answered++]);
      });
      const [code] = await once(child, 'close');
      return { code, output, config: project.has('imgpipe.config.ts') && project.text('imgpipe.config.ts') };
    }

    test('it asks until it has both folders, and an empty answer takes its guess', async () => {
      const { code, output, config } = await answering(['\n', './my book/\n', '\n']);
      expect(code, output).toBe(0);
      expect(output).toContain('does not know');
      expect(config).toMatch(/site: 'my book'.*output: 'assets\/img'/s);
    });

    test('Ctrl-C and Ctrl-D leave no config', async () => {
      expect(await answering(['book\n', '\x03'])).toMatchObject({ code: 130, config: false });
      expect(await answering(['\x04'])).toMatchObject({ code: 2, config: false });
    });
  },
);
