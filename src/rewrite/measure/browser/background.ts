// Reads the background image of an element from its computed style. This file runs in the browser.

/** An element's computed background. `size` and `isFixed` describe the layer that has the image. */
export interface PaintedBackground {
  /** The URL is root-relative if it names a file of the site. */
  url: string;
  size: string;
  isFixed: boolean;
}

/** Splits a CSS list at the commas that are outside strings and parentheses. */
function splitList(value: string): string[] {
  const items = [''];
  let depth = 0;
  // A token is a whole quoted string, or one character.
  const tokens = value.match(/"(?:\\.|[^"])*"|[^"]/g) ?? [];
  for (const token of tokens) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token === ',' && depth === 0) items.push('');
    else items[items.length - 1] += token;
  }
  return items.map((item) => item.trim());
}

/** Returns an element's background, if exactly one of its layers is a plain `url()`. */
export function backgroundOf(element: Element, pseudo?: string): PaintedBackground | undefined {
  const style = getComputedStyle(element, pseudo);
  if (!style.backgroundImage.includes('url(') || (pseudo && style.content === 'none')) return undefined;
  const layers = splitList(style.backgroundImage);
  const [imageLayer, secondImageLayer] = layers.filter((layer) => layer.includes('url('));
  if (!imageLayer || secondImageLayer) return undefined;
  const url = /^url\("(https?:[^"\\]*)"\)$/.exec(imageLayer)?.[1];
  if (!url) return undefined;
  // CSS repeats a list of values that is shorter than the list of layers.
  const valueForImage = (list: string): string => {
    const values = splitList(list);
    return values[layers.indexOf(imageLayer) % values.length] ?? '';
  };
  return {
    url: url.startsWith(`${location.origin}/`) ? url.slice(location.origin.length) : url,
    size: valueForImage(style.backgroundSize),
    isFixed: valueForImage(style.backgroundAttachment) === 'fixed',
  };
}
