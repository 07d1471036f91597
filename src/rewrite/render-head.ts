// Writes the layout rules and imgpipe's scripts into a page's head, either inline or as a link to a generated file.
import { type Edit, insertAt } from '../files/text-edits.js';
import { guardScript, navigationScript } from '../guard/guard-script.js';
import { ROUTES } from '../guard/route-table.js';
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
  /** `firstTable` is the site path of the first route table. */
  navigation: (HeadPlace & { firstTable: string }) | undefined;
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

function renderScript(
  { offset, isLinked }: HeadPlace,
  code: string,
  attributes: Record<string, string | undefined>,
  urlStyle: UrlStyle,
  isXml: boolean,
): RenderedElement {
  if (!isLinked) {
    // An `.xhtml` page is parsed as XML, where the CDATA markers are no part of the script and so keep its hash.
    const content = isXml ? `<![CDATA[${code}]]>` : code;
    return { edit: insertAt(offset, `${formatAddedTag('script', attributes, false)}${content}</script>`) };
  }
  const file = generate(code, 'js');
  const tag = formatAddedTag('script', { src: formatUrl(urlStyle, file.path), ...attributes }, false);
  return { edit: insertAt(offset, `${tag}</script>`), file };
}

/** `css` is undefined if the page needs no rule. The rules come first, as the guard looks for them when it starts. */
export function renderHead(
  { rules, guard, navigation, urlStyle }: HeadPlan,
  css: string | undefined,
  isXml: boolean,
): { edits: Edit[]; files: GeneratedFile[] } {
  const elements: RenderedElement[] = [];
  if (rules && css !== undefined) elements.push(renderRules(rules, css, urlStyle, isXml));
  // The guard is neither deferred nor async, because it has to hear the first image fail.
  if (guard) elements.push(renderScript(guard, guardScript(), {}, urlStyle, isXml));
  if (navigation) {
    const attributes = {
      async: navigation.isLinked ? '' : undefined,
      [ROUTES]: formatUrl(urlStyle, navigation.firstTable),
    };
    elements.push(renderScript(navigation, navigationScript(), attributes, urlStyle, isXml));
  }
  return { edits: elements.map(({ edit }) => edit), files: elements.flatMap(({ file }) => file ?? []) };
}
