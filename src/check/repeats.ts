import type { Diagnostic, DiagnosticCode } from '../diagnostic.js';

/** One finding, at each place where it was made. */
export type Repeats = [first: Diagnostic, ...others: Diagnostic[]];

/** These name their image in the message. Any other finding is about its own file. */
const NAMES_ITS_IMAGE = /^(missing-|lazy-hero|oversized-image|wrong-descriptor|image-over-budget|outside-site)/;

export const isAboutItsFile = ({ code }: Diagnostic): boolean => !NAMES_ITS_IMAGE.test(code);

/** Groups findings by code, errors first, and folds those that say the same about the same image. */
export function foldRepeats(diagnostics: Diagnostic[]): Map<DiagnosticCode, Repeats[]> {
  const folded = new Map<string, Repeats>();
  for (const diagnostic of diagnostics) {
    const { code, message, file } = diagnostic;
    const key = [code, message, isAboutItsFile(diagnostic) ? file : ''].join('\n');
    if (!folded.get(key)?.push(diagnostic)) folded.set(key, [diagnostic]);
  }
  const isError = ([{ level }]: Repeats): number => Number(level === 'error');
  const byCode = new Map<DiagnosticCode, Repeats[]>();
  for (const repeats of [...folded.values()].sort((a, b) => isError(b) - isError(a) || b.length - a.length)) {
    if (!byCode.get(repeats[0].code)?.push(repeats)) byCode.set(repeats[0].code, [repeats]);
  }
  return byCode;
}
