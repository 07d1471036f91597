import { escapeAttribute } from './url.js';

export type AttributeValues = Record<string, string | number | boolean | undefined>;

const ATTRIBUTE_NAME = /^[a-z_:@][\w:.@-]*$/i;

/** Writes each attribute with a space before it. An attribute that is false or undefined is left out. */
export function formatAttributes(attributes: AttributeValues): string {
  let text = '';
  for (const [name, value] of Object.entries(attributes)) {
    if (!ATTRIBUTE_NAME.test(name)) throw new TypeError(`${JSON.stringify(name)} is not the name of an attribute.`);
    if (value !== undefined && value !== false)
      text += ` ${name}="${value === true ? '' : escapeAttribute(String(value))}"`;
  }
  return text;
}
