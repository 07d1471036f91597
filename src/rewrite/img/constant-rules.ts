// Collects the layout rules that never vary. With those that the guard adds, they serve an image from any other page.
import type { LayoutRules } from '../layout-rules.js';
import { CONSTANT_RULES } from './box-rules.js';
import { formatDeclarations, LAYOUT_RULES } from './layout-option.js';

export function constantRules(): LayoutRules {
  const boxRules = new Map<string, string>(Object.entries(CONSTANT_RULES));
  for (const [token, declarations] of Object.entries(LAYOUT_RULES))
    boxRules.set(token, formatDeclarations(declarations));
  return { boxRules, hasAddedElements: true, backgroundRules: [] };
}
