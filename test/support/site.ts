// Builds and rewrites a small site for a test.
import { cpSync, existsSync, renameSync } from 'node:fs';
import { parse } from 'parse5';
import { inject } from 'vitest';
import { jpeg } from './pictures.js';
import { createProject, openProject } from './project.js';

export const WIDE = await jpeg(900, 600);
// These qualities make AVIF smaller than WebP and WebP smaller than JPEG at every size, so that all are offered.
export const CONFIG = { widths: [300, 600, 900], effort: 'fast', quality: { avif: 25, webp: 80, jpeg: 95 } };
export const FLUID = 'img{max-width:100%}';

export const html = (body, css = FLUID, head = '') =>
  `<!doctype html>\n<html><head><meta charset="utf-8">${head}<style>${css}</style></head>\n<body>${body}</body></html>\n`;

/** Leaves out what a guarded image offers only to browsers without scripts. test/page/guard/no-script.test.ts covers that. */
function forScriptingBrowser(attributes) {
  if (!attributes.sizes?.includes('(scripting)')) return attributes;
  const sizes = attributes.sizes.replace(/\(scripting\) (and )?|, 9999px$/g, '');
  return { ...attributes, sizes, srcset: attributes.srcset.replace(/, \S+ 9998w, \S+ 9999w$/, '') };
}

/** Returns the attributes of each element with this tag name, as a browser's parser sees them. */
export function tagsIn(text, name = 'img') {
  const walk = (node) => [
    ...(node.tagName === name ? [Object.fromEntries(node.attrs.map((attr) => [attr.name, attr.value]))] : []),
    ...((node.content ?? node).childNodes ?? []).flatMap(walk),
  ];
  return walk(parse(text, { scriptingEnabled: false })).map(forScriptingBrowser);
}

const CACHED_IMAGES = 'node_modules/.cache/imgpipe/imgpipe-v1/images';

async function encodeWideInto(folder) {
  const project = openProject({ 'src/img/a.jpg': WIDE }, CONFIG);
  try {
    await project.build();
    renameSync(project.at(CACHED_IMAGES), folder);
  } catch (error) {
    // Another test file may have been faster.
    if (!existsSync(folder)) throw error;
  } finally {
    await project.dispose();
  }
}

/** Hundreds of tests use `WIDE` with `CONFIG`, so it is encoded once for a run and copied into each project's cache. */
export async function warmCache(project) {
  const folder = inject('sharedImages');
  if (!existsSync(folder)) await encodeWideInto(folder);
  cpSync(folder, project.at(CACHED_IMAGES), { recursive: true });
}

/** Rewrites a site that has `img/a.jpg` as a source. `before/` keeps the site as it was after `build`. */
export async function rewritten(files, config = {}) {
  const inDist = Object.entries(files).map(([name, content]) => [
    /^(src\/|\.\/)/.test(name) ? name : `dist/${name}`,
    content,
  ]);
  const project = createProject({ 'src/img/a.jpg': WIDE, ...Object.fromEntries(inDist) }, { ...CONFIG, ...config });
  await warmCache(project);
  await project.build();
  cpSync(project.at('dist'), project.at('before'), { recursive: true });
  const result = await project.rewrite();
  const text = (name = 'index.html') => project.text(`dist/${name}`);
  return { ...result, project, text, tags: (name = 'img', page = undefined) => tagsIn(text(page), name) };
}
