// Merges the findings that repeat across pages, for the terminal and the report.

import type { Diagnostic, DiagnosticCode } from '../base/diagnostic.js';

/** One finding, at each place where it was made. */
export type Repeats = [first: Diagnostic, ...others: Diagnostic[]];

/** Findings with these codes name their image in the message. Any other finding is about its own file. */
const NAMES_ITS_IMAGE = /^(missing-|lazy-hero|oversized-image|wrong-descriptor|image-over-budget|outside-site)/;

/** A link out of the site is reported on the line that names it, or else as a file of its own. */
export const isAboutItsFile = ({ code, line }: Diagnostic): boolean =>
  !NAMES_ITS_IMAGE.test(code) || (code === 'outside-site' && line === undefined);

/** Groups findings by code, errors first, and merges those that say the same about the same image. */
export function groupRepeats(diagnostics: Diagnostic[]): Map<DiagnosticCode, Repeats[]> {
  const merged = new Map<string, Repeats>();
  for (const diagnostic of diagnostics) {
    const { code, message, file } = diagnostic;
    const key = [code, message, isAboutItsFile(diagnostic) ? file : ''].join('\n');
    const earlier = merged.get(key);
    if (earlier) earlier.push(diagnostic);
    else merged.set(key, [diagnostic]);
  }
  const isError = ([{ level }]: Repeats): number => Number(level === 'error');
  const byCode = new Map<DiagnosticCode, Repeats[]>();
  for (const repeats of [...merged.values()].sort((a, b) => isError(b) - isError(a) || b.length - a.length)) {
    const { code } = repeats[0];
    const group = byCode.get(code) ?? [];
    group.push(repeats);
    byCode.set(code, group);
  }
  return byCode;
}
