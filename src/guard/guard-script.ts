// Loads the guard, which the build has bundled and minified from `browser/`.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

let script: string | undefined;

/** Returns the guard's code. It is ASCII, and holds nothing that could end a `<script>` or a CDATA section. */
export function guardScript(): string {
  script ??= readFileSync(createRequire(import.meta.url).resolve('#guard'), 'utf8').trim();
  return script;
}
