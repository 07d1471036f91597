// Writes the layout rules and the guard into a page's head, either inline or as a link to a generated file.
import { type Edit, insertAt } from '../files/text-edits.js';
import { guardScript } from '../guard/guard-script.js';
import { formatUrl, type UrlStyle } from '../html/urls.js';
import { generatedName } from '../site/generated-names.js';
import { formatAddedTag } from '../site/marker.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import type { GeneratedFile } from './generated-files.js';
import type { HeadPlace, RulesPlace } from './head-places.js';

export interface HeadPlan {
  /** This is undefined if the page cannot take layout rules. */
  rules: RulesPlace | undefined;
  takesConstantRules: boolean;
  guard: HeadPlace | undefined;
  /** Links to generated files are written in this style. */
  urlStyle: UrlStyle;
}

interface RenderedElement {
  edit: Edit;
  file?: GeneratedFile;
}

function generate(text: string, extension: 'css' | 'js'): GeneratedFile {
  const bytes = Buffer.from(`${text}\n`);
  return { path: generatedName(`${ADOPTED_FOLDER}/`, bytes, extension), bytes };
}

function renderRules(place: RulesPlace, css: string, urlStyle: UrlStyle, isXml: boolean): RenderedElement {
  // React 19 takes a stylesheet with this attribute for one that it has hoisted, and leaves it out of hydration.
  const forReact = { 'data-precedence': place.precedesReact ? 'imgpipe' : undefined };
  if (!place.isLinked)
    return { edit: insertAt(place.offset, `${formatAddedTag('style', forReact, false)}${css}</style>`) };
  const file = generate(css, 'css');
  const link = formatAddedTag('link', { rel: 'stylesheet', href: formatUrl(urlStyle, file.path), ...forReact }, isXml);
  return { edit: insertAt(place.offset, link), file };
}

/** The guard is neither deferred nor async, because it has to hear the first image fail. */
function renderGuard({ offset, isLinked }: HeadPlace, urlStyle: UrlStyle, isXml: boolean): RenderedElement {
  const code = guardScript();
  if (!isLinked) {
    // An `.xhtml` page is parsed as XML, where the CDATA markers are no part of the script and so keep its hash.
    const content = isXml ? `<![CDATA[${code}]]>` : code;
    return { edit: insertAt(offset, `${formatAddedTag('script', {}, false)}${content}</script>`) };
  }
  const file = generate(code, 'js');
  const tag = formatAddedTag('script', { src: formatUrl(urlStyle, file.path) }, false);
  return { edit: insertAt(offset, `${tag}</script>`), file };
}

/** `css` is undefined if the page needs no rule. The rules come first, as the guard looks for them when it starts. */
export function renderHead(
  { rules, guard, urlStyle }: HeadPlan,
  css: string | undefined,
  isXml: boolean,
): { edits: Edit[]; files: GeneratedFile[] } {
  const elements: RenderedElement[] = [];
  if (rules && css !== undefined) elements.push(renderRules(rules, css, urlStyle, isXml));
  if (guard) elements.push(renderGuard(guard, urlStyle, isXml));
  return { edits: elements.map(({ edit }) => edit), files: elements.flatMap(({ file }) => file ?? []) };
}
