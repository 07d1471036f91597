import { expect, test, vi } from 'vitest';
import { listFolder } from '../../../src/base/files/list-folder.js';
import { createProject } from '../../support/project.js';

// On Windows, a folder's listing calls each of OneDrive's files and folders a link, although none leads elsewhere.
vi.mock('node:fs', async (original) => {
  const fs = await original();
  const asLink = ({ name }) => ({ name, isSymbolicLink: () => true, isFile: () => false, isDirectory: () => false });
  const readdirSync = (folder, options) =>
    folder.includes('OneDrive') ? fs.readdirSync(folder, options).map(asLink) : fs.readdirSync(folder, options);
  return { ...fs, readdirSync };
});

test('an entry that only looks like a link is listed as the file or folder that it is', () => {
  const project = createProject({ 'OneDrive/index.html': '', 'OneDrive/css/a.css': '' });
  const options = { skipsFolder: () => false, onError: (_, error) => expect.unreachable(String(error)) };
  expect(listFolder(project.at('OneDrive'), options)).toEqual({ files: ['css/a.css', 'index.html'], links: [] });
});
