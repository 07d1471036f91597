import { createProject } from './project.js';

/** Builds these sources, and returns functions that read the published files. */
export async function convert(sources, config = {}) {
  const files = await Promise.all(
    Object.entries(sources).map(async ([name, content]) => [
      `src/img/${name}`,
      await (content.toBuffer?.() ?? content),
    ]),
  );
  const project = createProject(Object.fromEntries(files), config);
  const result = await project.build();
  return {
    ...result,
    project,
    names: project.list().filter((name) => name !== 'imgpipe.json'),
    file: (name) => project.read(`dist/img/${name}`),
    source: (name) => project.read(`src/img/${name}`),
    about: (name) => result.diagnostics.find(({ file }) => file === project.at(`src/img/${name}`)),
  };
}
