/** An element's computed background. `size`, `position` and `isFixed` describe the layer that has the image. */
export interface Background {
  layers: string[];
  /** The URL is root-relative if it names a file of the site. */
  url: string;
  size: string;
  position: string;
  isFixed: boolean;
}

function splitList(value: string): string[] {
  const items = [''];
  let depth = 0;
  for (const token of value.match(/"(?:\\.|[^"])*"|[^"]/g) ?? []) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token === ',' && depth === 0) items.push('');
    else items[items.length - 1] += token;
  }
  return items.map((item) => item.trim());
}

/** Returns an element's background, if exactly one of its layers is a plain `url()`. */
export function backgroundOf(element: Element, pseudo?: string): Background | undefined {
  const style = getComputedStyle(element, pseudo);
  if (!style.backgroundImage.includes('url(') || (pseudo && style.content === 'none')) return undefined;
  const layers = splitList(style.backgroundImage);
  const [picture, other] = layers.filter((layer) => layer.includes('url('));
  const [, url] = /^url\("(https?:[^"\\]*)"\)$/.exec(picture ?? '') ?? [];
  if (!url || other) return undefined;
  const own = (list: string): string => {
    const values = splitList(list);
    return values[layers.indexOf(picture as string) % values.length] ?? '';
  };
  return {
    layers,
    url: url.startsWith(`${location.origin}/`) ? url.slice(location.origin.length) : url,
    size: own(style.backgroundSize),
    position: own(style.backgroundPositionX),
    isFixed: own(style.backgroundAttachment) === 'fixed',
  };
}
