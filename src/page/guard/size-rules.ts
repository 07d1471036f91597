// The layout rules that hold a size. The scripts write them in the browser too, so each follows from its token alone.
import { BOX } from './markers.js';

type Pixels = number | string;

/** The declarations for a token such as `900x600`. Containment is in one rule with its size, so an image still shows on a page that lacks the rule. */
export const containment = (width: Pixels, height: Pixels): string =>
  `contain:size;aspect-ratio:auto ${width}/${height};contain-intrinsic-size:${width}px ${height}px`;

export const formatBoxRule = (token: string, declarations: string): string => `[${BOX}~="${token}"]{${declarations}}`;
