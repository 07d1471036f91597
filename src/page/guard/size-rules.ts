// The layout rules that hold a size. The guard writes them in the browser too, so each follows from its token alone.
import { BOX } from './markers.js';

/**
 * Returns the declarations for a token such as `900x600`, which is a natural size, or `300px`, which is a width that the
 * `layout` option asks for. The result is undefined for any other token.
 */
export function sizeDeclarations(token: string): string | undefined {
  const [, width, height] = /^(\d+)(?:x(\d+)|px)$/.exec(token) || [];
  if (!height) return width && `width:${token}`;
  // Containment is in one rule with its size, so an image still shows on a page that lacks this rule.
  return `contain:size;aspect-ratio:auto ${width}/${height};contain-intrinsic-size:${width}px ${height}px`;
}

export function formatBoxRule(token: string, declarations: string): string {
  return `[${BOX}~="${token}"]{${declarations}}`;
}
