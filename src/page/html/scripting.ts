// Tells whether a page runs any script.
import { attribute, type Document, type Element, textOf } from './dom.js';

/** A browser runs a `<script>` only if its type is empty, `module`, or one of JavaScript's media types. */
const EXECUTABLE_TYPE = /^(|module|(text|application)\/(x-)?(java|ecma)script(1\.\d)?|text\/(jscript|livescript))$/i;

export function isExecutableScript(element: Element): boolean {
  if (element.tagName !== 'script' || !EXECUTABLE_TYPE.test(attribute(element, 'type')?.trim() ?? '')) return false;
  // A script in an SVG names its file with `href`.
  return (attribute(element, 'src') ?? attribute(element, 'href')) !== undefined || textOf(element).trim() !== '';
}

function hasInlineScript({ attrs }: Element): boolean {
  return attrs.some(
    ({ name, value }) =>
      /^on[a-z]{3,}$/.test(name) || (name === 'href' && /^\s*javascript:\s*(?!void|;|$)\S/i.test(value)),
  );
}

export function runsScript({ elements }: Document, text: string, isXml: boolean): boolean {
  // The tree of an XML page lacks its self-closing scripts.
  if (isXml && /<script\s[^<>]*\/>/.test(text)) return true;
  return elements.some((element) => isExecutableScript(element) || hasInlineScript(element));
}
