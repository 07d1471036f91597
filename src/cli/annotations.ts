import type { Diagnostic } from '../base/diagnostic.js';
import { pathWithin } from '../base/paths.js';

const COMMANDS = { error: 'error', warn: 'warning', info: 'notice', detail: 'debug' };

// These are the escapes that GitHub's own @actions/core uses.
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
