import { createRequire } from 'node:module';

const isNegative = (glob: string): boolean => /^!(?!\()/.test(glob);

/** Returns the pattern to give picomatch for a glob. picomatch throws on an empty pattern, which `./` gives. */
export function patternOf(glob: string): string {
  return (isNegative(glob) ? glob.slice(1) : glob).normalize().replace(/^\.?\/|\/$/g, '');
}

/** Returns a test for paths that ignores letter case and Unicode form. A glob that starts with `!` excludes paths. */
export function globMatcher(globs: string[]): (path: string) => boolean {
  if (globs.length === 0) return () => false;
  const picomatch: typeof import('picomatch') = createRequire(import.meta.url)('picomatch');
  const wanted = globs.filter((glob) => !isNegative(glob)).map(patternOf);
  const ignore = globs.filter(isNegative).map(patternOf);
  const matches = picomatch(wanted.length > 0 ? wanted : '**', { nocase: true, dot: true, ignore });
  return (path) => matches(path.normalize());
}
