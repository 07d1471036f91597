// Reads the page's CSS rules through the CSSOM.
/** Yields each CSS rule of a page, with the media queries that enclose it. */
export function* rulesOf(page: Document): Generator<{ rule: CSSRule; media: string }> {
  function* within(owner: CSSStyleSheet | CSSRule, outer: string): ReturnType<typeof rulesOf> {
    const { media: own, styleSheet } = owner as CSSImportRule;
    const media = own?.mediaText ? `${outer} ${own.mediaText}` : outer;
    if (styleSheet) yield* within(styleSheet, media);
    try {
      for (const rule of (owner as CSSGroupingRule).cssRules ?? []) {
        yield { rule, media };
        yield* within(rule, media);
      }
    } catch {
      // A stylesheet from another host cannot be read. sweep.ts still finds the widths at which it changes an image.
    }
  }
  for (const sheet of page.styleSheets) yield* within(sheet, '');
}

/**
 * Tells whether a media feature other than the width, such as the density or the colour scheme, chooses the element's
 * background.
 */
export function dependsOnDevice(element: Element): boolean {
  for (const { rule, media } of rulesOf(element.ownerDocument)) {
    const { style, selectorText = '&' } = rule as Partial<CSSStyleRule>;
    if (!/resolution|ratio|orientation|height|device|hover|pointer|prefers/.test(media)) continue;
    // A custom property may supply the image, so any rule that sets one to a URL counts.
    if (/--[\w-]+:[^;]*url\(/.test(style?.cssText ?? '')) return true;
    if (!style?.backgroundImage) continue;
    try {
      // A nested rule's selector cannot be tested by itself, so it is assumed to match.
      if (selectorText.includes('&') || element.matches(selectorText.replace(/::(before|after)/g, ''))) return true;
    } catch {
      // `matches` rejects the selector of any other pseudo-element, and such a rule does not matter here.
    }
  }
  return false;
}
