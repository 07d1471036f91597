// Finds the pictures that a CSS value names, however deep in its functions they are.
import parseValue, { type Node } from 'postcss-value-parser';

/** A URL as CSS escapes it. `start` and `end` are the offsets in the value of the `url()` or string that holds it. */
interface EscapedUrl {
  escaped: string;
  start: number;
  end: number;
}

function urlsIn(nodes: Node[], takesStrings: boolean): EscapedUrl[] {
  return nodes.flatMap((node) => {
    const range = { start: node.sourceIndex, end: node.sourceEndIndex };
    if (node.type === 'string' && takesStrings) return [{ escaped: node.value, ...range }];
    if (node.type !== 'function' || node.unclosed) return [];
    if (node.value.toLowerCase() === 'url') return [{ escaped: node.nodes[0]?.value ?? '', ...range }];
    return urlsIn(node.nodes, /image-set$/i.test(node.value));
  });
}

/** Lists each `url()` of a value, and each string that stands for one in an `image-set()`. */
export function findPictureUrls(value: string): EscapedUrl[] {
  return urlsIn(parseValue(value).nodes, false);
}
