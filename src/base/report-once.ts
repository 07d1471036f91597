// Keeps a diagnostic from being reported twice, for code that meets the same cause more than once.

import type { Diagnostic } from './diagnostic.js';

/** Two diagnostics are the same if they say the same thing about the same place. */
function keyOf({ code, file, line, message }: Diagnostic): string {
  return [code, file, line, message].join('\n');
}

/** The distinct diagnostics that have been seen, in the order of their first appearance. */
export class SeenDiagnostics {
  readonly #seen = new Map<string, Diagnostic>();

  /** Remembers a diagnostic, and returns whether it is new. */
  add(diagnostic: Diagnostic): boolean {
    if (this.has(diagnostic)) return false;
    this.#seen.set(keyOf(diagnostic), diagnostic);
    return true;
  }

  has(diagnostic: Diagnostic): boolean {
    return this.#seen.has(keyOf(diagnostic));
  }

  list(): Diagnostic[] {
    return [...this.#seen.values()];
  }
}
