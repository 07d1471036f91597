import type { Diagnostic } from '../base/diagnostic.js';
import { count } from '../base/messages.js';
import { pathWithin } from '../base/paths.js';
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

const COMMANDS = { error: 'error', warn: 'warning', info: 'notice', detail: 'debug' };

// GitHub's own @actions/core escapes the same characters.
const escapeData = (text: string): string => text.replace(/[%\r\n]/g, encodeURIComponent);
const escapeProperty = (text: string): string => text.replace(/[%\r\n:,]/g, encodeURIComponent);

/** Formats a diagnostic as a GitHub Actions annotation, whose path is relative to the root of the checkout. */
export function formatAnnotation({ level, code, file, line, message }: Diagnostic, workspace: string): string {
  const path = file && (pathWithin(workspace, file) ?? file);
  const properties = Object.entries({ file: path, line, title: `imgpipe ${code}` })
    .filter(([, value]) => value)
    .map(([key, value]) => `${key}=${escapeProperty(String(value))}`);
  // The message repeats the location, because the log shows nothing else and a built page appears in no diff.
  const location = path ? `${path}${line ? `:${line}` : ''} ` : '';
  return `::${COMMANDS[level]} ${properties.join(',')}::${escapeData(location + message)}`;
}
