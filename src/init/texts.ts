// Writes what `init` produces: the config file, the package.json scripts and the advice.
import { basePathOf } from '../markup/url.js';
import type { Project } from './project.js';
import type { DetectedSetup } from './tools.js';

const stringLiteral = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`;

/** Formats one part of the config: a comment and the lines that it explains. */
function formatSection(comment: string, ...lines: string[]): string {
  return [`// ${comment}`, ...lines].map((line) => `  ${line}\n`).join('');
}

export function formatConfig({ tool, site, output, base }: DetectedSetup, source: string): string {
  const entries = [
    formatSection(
      'Your originals: JPEG, HEIC, RAW and the rest. imgpipe never changes them.',
      `source: ${stringLiteral(source)},`,
    ),
    formatSection('The built site, whose pages `imgpipe rewrite` changes.', `site: ${stringLiteral(site)},`),
    output && formatSection('The mirror goes where the dev server finds it.', `output: ${stringLiteral(output)},`),
    base && formatSection('Where the site is served.', `base: ${stringLiteral(base)},`),
    formatSection(
      'These are the defaults.',
      '// widths: [400, 600, 800, 1200, 1600, 2400],',
      "// formats: ['avif', 'webp'],",
      "// quality: 'mid',",
    ),
    formatSection('Other options for some images.', "// rules: [{ match: 'team/**', preset: 'avatar' }],"),
    formatSection(
      '`imgpipe check` fails when a phone would download more.',
      "// budgets: { image: '200 KB', page: '1 MB' },",
    ),
  ].filter(Boolean);
  return `import { defineConfig } from 'imgpipe';

// For ${tool}. Every key is described in node_modules/imgpipe/docs/config.md.
export default defineConfig({
${entries.join('\n')}});
`;
}

/** Returns the package.json scripts that run imgpipe. A project that uses a plugin needs none. */
export function scriptsFor(project: Project, { build, output, plugin }: DetectedSetup): Record<string, string> {
  const siteBuild = project.script('build') ?? build;
  if (plugin?.isUsed) return {};
  // A tool that resolves URLs in its static folder needs the images to be there before it starts.
  const steps = siteBuild?.includes('imgpipe')
    ? [siteBuild]
    : [output && plugin && 'imgpipe build', siteBuild, 'imgpipe rewrite'];
  return { images: 'imgpipe watch', build: steps.filter(Boolean).join(' && ') };
}

export function formatAdvice(
  { site, output, base = '/', build, plugin }: DetectedSetup,
  source: string,
  scripts: Record<string, string>,
): string[] {
  const entries = Object.entries(scripts).map(
    ([name, command]) => `  ${JSON.stringify(name)}: ${JSON.stringify(command)}`,
  );
  const steps = [
    `Put photos in ${source}, and write <img src="${basePathOf(base)}img/photo.jpg" alt="…">. For photo.HEIC or a RAW, write .jpg too.`,
    !build &&
      `Your pages belong in ${site === '.' ? 'this folder' : site}. If they are elsewhere, change site in the config.`,
    entries.length > 0 &&
      `Add these scripts to package.json, and run \`npm run images\` beside your dev server:\n${entries.join(',\n')}`,
    plugin &&
      (plugin.isUsed
        ? `imgpipe/${plugin.name} is in use, so no script is needed.`
        : `Or add the plugin from 'imgpipe/${plugin.name}', which needs no script. See docs/integrations.md in the package.`),
    output && `Add /${output}/ to .gitignore, unless it holds files of your own.`,
  ];
  return steps.filter((step) => typeof step === 'string');
}
