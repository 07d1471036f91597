import { pathToFileURL } from 'node:url';
import { publint } from 'publint';
import { expect, test } from 'vitest';
import { dng, fixture } from './support/containers.js';
import { copyOfPackage, pack, shell } from './support/package.js';
import { createProject } from './support/project.js';
import { html, tagsIn, WIDE } from './support/site.js';

function expectMainJob(specifier, files = {}) {
  const site = createProject({
    ...files,
    'package.json': '{"private":true}',
    'imgpipe.config.ts':
      "import { type Config, defineConfig } from 'imgpipe';\nconst config: Config = { widths: [48, 96], formats: ['webp'] };\nexport default defineConfig(config);\n",
    'src/img/a.jpg': WIDE,
    'src/img/b.heic': fixture('quadrants.heic'),
    'src/img/c.dng': dng(),
    'dist/index.html': html('<img src="img/a.jpg"><img src="img/b.heic"><img src="img/c.dng">'),
  });
  shell(`npm install --prefer-offline --no-audit --no-fund "${specifier}"`, site.root);
  shell('npx --no imgpipe rewrite dist', site.root);
  expect(tagsIn(site.text('dist/index.html')).map(({ srcset }) => srcset)).toEqual(
    ['a', 'b', 'c'].map((name) => expect.stringContaining(`img/${name}.webp 96w`)),
  );
  // No optional peer is installed here.
  const script =
    "Promise.all(['', '/markup', '/server', '/vite', '/astro', '/eleventy'].map((name) => import('imgpipe' + name))).then((all) => console.log(all.length))";
  expect(shell(`node -e "${script}"`, site.root).trim(), 'entry points that load').toBe('6');
  expect(site.has('node_modules/vite'), 'vite is installed').toBe(false);
  const buildLeftovers = site.list('node_modules/imgpipe/lib').filter((name) => !/\.(js|d\.ts)$/.test(name));
  expect(buildLeftovers).toEqual([]);
  return site;
}

test('the packed tarball passes publint, installs and does the main job with a TypeScript config', {
  timeout: 300_000,
}, async () => {
  const { copy, tarball } = pack();
  const { messages } = await publint({ pack: { tarball: new Uint8Array(copy.read(tarball)).buffer } });
  expect(messages).toEqual([]);
  expectMainJob(copy.at(tarball));
});

test('it installs from a git URL and does the main job', { timeout: 400_000 }, () => {
  const copy = copyOfPackage();
  shell(
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -q -m package',
    copy.root,
  );
  // npm 12 refuses a git URL without this setting, which the README names.
  const site = expectMainJob(`git+${pathToFileURL(copy.root)}`, { '.npmrc': 'allow-git=root\n' });
  // Bundlers warn about a file that names a source map which is not there.
  expect(site.text('node_modules/imgpipe/lib/markup/index.js')).not.toContain('sourceMappingURL');
});
