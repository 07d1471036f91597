import type { Diagnostic } from '../diagnostic.js';
import { pathWithin } from '../paths.js';

const COMMANDS = { error: 'error', warn: 'warning', info: 'notice', detail: 'debug' };

// The same escapes as in GitHub's own @actions/core.
const escapeData = (text: string): string => text.replace(/[%\r\n]/g, encodeURIComponent);
const escapeProperty = (text: string): string => text.replace(/[%\r\n:,]/g, encodeURIComponent);

/** A workflow command for GitHub Actions, which takes paths from the root of the checkout. */
export function formatAnnotation({ level, code, file, line, message }: Diagnostic, workspace: string): string {
  const path = file && (pathWithin(workspace, file) ?? file);
  const properties = Object.entries({ file: path, line, title: `imgpipe ${code}` })
    .filter(([, value]) => value)
    .map(([key, value]) => `${key}=${escapeProperty(String(value))}`);
  // The log shows only the message, and a built page is in no diff, so the message names the place too.
  const place = path ? `${path}${line ? `:${line}` : ''} ` : '';
  return `::${COMMANDS[level]} ${properties.join(',')}::${escapeData(place + message)}`;
}
