/** Each rule of a page, with the media queries that it stands in. */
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
      // Another host's stylesheet cannot be read. The sweep finds the breakpoints that matter without it.
    }
  }
  for (const sheet of page.styleSheets) yield* within(sheet, '');
}

/** Whether some media feature besides the width, such as the density or the colour scheme, chooses the element's background. */
export function dependsOnDevice(element: Element): boolean {
  for (const { rule, media } of rulesOf(element.ownerDocument)) {
    const { style, selectorText = '&' } = rule as Partial<CSSStyleRule>;
    if (!/resolution|ratio|orientation|height|device|hover|pointer|prefers/.test(media)) continue;
    // A variable may be what names the picture, and a nested rule's selector says nothing by itself.
    if (/--[\w-]+:[^;]*url\(/.test(style?.cssText ?? '')) return true;
    if (!style?.backgroundImage) continue;
    try {
      if (selectorText.includes('&') || element.matches(selectorText.replace(/::(before|after)/g, ''))) return true;
    } catch {
      // A selector for some other pseudo-element.
    }
  }
  return false;
}
