import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createProject } from '../../support/project.js';

const OWN = ['src/img', 'imgpipe.config.ts', 'package.json', 'package-lock.json', 'node_modules'];

/** Whether `after` is `before` with text put in, and none taken out. */
function onlyAdds(before, after) {
  let found = 0;
  for (const character of after) if (character === before[found]) found++;
  return found === before.length;
}

test.each([
  ['no lists', '# Mine\ntitle:   "A"  # spaced', 'Gemfile'],
  ['block lists', 'exclude:\n- vendor # mine\ninclude:\n    - _pages\ntitle: A\n', 'vendor'],
  ['flow lists', 'exclude: [vendor]\ninclude: []\ntitle: A\n', 'vendor'],
  ['CRLF and a byte-order mark', '\ufefftitle: A\r\nexclude:\r\n  - vendor\r\n', 'vendor'],
  ['document markers', '---\ntitle: A\n...\n', 'Gemfile'],
])("init adds to a Jekyll config with %s, and keeps every byte of the user's", async (_, before, excluded) => {
  const project = createProject({ '_config.yml': before, 'src/img/trip/_hero.heic': '', 'src/img/_MG_0001.JPG': '' });
  const { code, stderr } = await project.run('init');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const after = project.text('_config.yml');
  expect(parse(after)).toEqual({
    title: 'A',
    exclude: expect.arrayContaining([...OWN, excluded]),
    include: expect.arrayContaining(['_???[0-9][0-9][0-9][0-9]*.[Jj][Pp][Gg]', '_hero.jpg']),
  });
  expect(onlyAdds(before, after)).toBe(true);
  expect(/(?<!\r)\n/.test(after), 'has bare line feeds').toBe(!before.includes('\r'));
  await project.run('init');
  expect(project.text('_config.yml'), 'after a second run').toBe(after);
});

test('a dry run leaves the config, and so does a list that takes no insertion, with the entries to add', async () => {
  const project = createProject({ '_config.yml': 'title: A\n' });
  await project.run('init', '--dry-run');
  expect(project.text('_config.yml')).toBe('title: A\n');
  const shared = 'drafts: &drafts [notes]\nexclude: *drafts\nkeep_files: &kept [a]\ninclude: &both [b]\nother: *both\n';
  project.write({ '_config.yml': shared, 'src/img/a.jpg': '' });
  const { stdout, stderr } = await project.run('init');
  expect(project.text('_config.yml')).toBe(shared);
  expect(stdout).toContain("In _config.yml, add 'src/img'");
  expect(stderr).toContain('source-published');
});
