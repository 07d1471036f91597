const SECONDS_IN: [RegExp, number][] = [
  [/^(s|secs?|seconds?)?$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
  [/^(w|weeks?)$/, 604_800],
  [/^(y|years?)$/, 31_536_000],
];

/** A duration is a number of seconds, or text such as `'1 day'`. */
export type Duration = number | string;

/** Returns the seconds, or NaN for anything that is no duration. */
export function parseDuration(duration: unknown): number {
  if (typeof duration === 'number') return duration >= 0 ? duration : Number.NaN;
  if (typeof duration !== 'string') return Number.NaN;
  const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*([a-z]*)\s*$/.exec(duration.toLowerCase()) ?? [];
  return Number(amount) * (SECONDS_IN.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN);
}
