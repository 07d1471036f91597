// Reads S3's answers. Their elements never nest in one of the same name, and they have no CDATA sections.
import { decodeXML } from 'entities/decode';

/** Returns the markup inside each element of this name. */
export function elementsOf(xml: string, name: string): string[] {
  return xml
    .split(`<${name}>`)
    .slice(1)
    .map((rest) => rest.slice(0, Math.max(0, rest.indexOf(`</${name}>`))));
}

/** Returns the text of the first element of this name. */
export function elementText(xml: string, name: string): string | undefined {
  const start = xml.indexOf(`<${name}>`);
  const end = xml.indexOf(`</${name}>`, start);
  return start < 0 || end < 0 ? undefined : decodeXML(xml.slice(start + name.length + 2, end));
}
