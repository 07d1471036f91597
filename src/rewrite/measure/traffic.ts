// Decides from a page's requests and script errors whether its measurements can be trusted.

/** A page cannot be measured. `isLasting` is true if it will fail in the same way until one of its files changes. */
export class UnmeasurableError extends Error {
  readonly isLasting: boolean;

  constructor(message: string, isLasting: boolean) {
    super(message);
    this.isLasting = isLasting;
  }
}

/** The requests that a page made to other hosts, and the errors that its scripts threw. */
export interface Traffic {
  /** The URLs of the blocked stylesheets, scripts and data, each with its resource type. */
  blocked: Map<string, string>;
  /** The URLs of the stylesheets and scripts that were allowed, but did not arrive. */
  failed: Set<string>;
  stylesheets: Map<string, Promise<Buffer | undefined>>;
  errors: Error[];
}

export const newTraffic = (): Traffic => ({
  blocked: new Map(),
  failed: new Set(),
  stylesheets: new Map(),
  errors: [],
});

/**
 * Throws if the page in the browser may differ from the one that visitors get. If a script failed for lack of a
 * blocked script or data, returns the blocked URLs.
 */
export function judgeTraffic({ blocked, failed, errors }: Traffic, gaps: string[]): string[] {
  const [lost] = failed;
  if (lost)
    throw new UnmeasurableError(
      `${lost} did not load. Check the connection, or take its host out of html.measure.allow`,
      false,
    );
  const css = gaps.find((url) => blocked.has(url));
  if (css)
    throw new UnmeasurableError(
      `${css} is on a host that is blocked. Add '${new URL(css).host}' to html.measure.allow, or name a local copy in html.stylesheets, or false if it sizes no image`,
      true,
    );
  const missed = [...blocked].flatMap(([url, kind]) => (kind === 'stylesheet' ? [] : url)).sort();
  // Two kinds of error are caused by measuring, and not by the page: a ReferenceError or TypeError from using a
  // script that was blocked, and a SecurityError from trying to leave the frame.
  const fault = errors.find(
    ({ name }) => name !== 'SecurityError' && (missed.length === 0 || !/^(Reference|Type)Error$/.test(name)),
  );
  if (fault)
    throw new UnmeasurableError(
      `a script threw "${String(fault).split('\n')[0]?.slice(0, 200)}". Mend that script`,
      true,
    );
  return errors.length > 0 ? missed : [];
}
