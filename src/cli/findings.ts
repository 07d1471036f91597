import type { Diagnostic } from '../base/diagnostic.js';
import { count } from '../base/messages.js';
import { groupRepeats } from '../check/repeats.js';

const MAX_PER_CODE = 20;

/** Shortens the findings of `check` for reading: a repeated finding appears once, and each code has a limit. */
export function condense(diagnostics: Diagnostic[]): Diagnostic[] {
  return [...groupRepeats(diagnostics).values()].flatMap((all) => {
    const shown = all
      .slice(0, MAX_PER_CODE)
      .map(([first, ...others]) =>
        others.length > 0
          ? { ...first, message: `${first.message} Also in ${count(others.length, 'other place')}.` }
          : first,
      );
    const rest = all.slice(MAX_PER_CODE).flat();
    const message = `${rest.length} more like these. --verbose lists them all.`;
    return rest[0] ? [...shown, { level: rest[0].level, code: rest[0].code, message }] : shown;
  });
}
