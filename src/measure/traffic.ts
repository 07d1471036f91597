/** Why a page cannot be measured. `isLasting` if it will fail alike until one of its files changes. */
export class Unmeasurable extends Error {
  readonly isLasting: boolean;

  constructor(message: string, isLasting: boolean) {
    super(message);
    this.isLasting = isLasting;
  }
}

/** What a page asked of other hosts, and how its scripts fared. */
export interface Traffic {
  /** The stylesheets, scripts and data that were blocked, each with its kind. */
  blocked: Map<string, string>;
  /** The stylesheets and scripts that were allowed, and did not arrive. */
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

/** Throws if the page that the browser showed is not the one that visitors get. Returns the scripts that it missed. */
export function judgeTraffic({ blocked, failed, errors }: Traffic, gaps: string[]): string[] {
  const [lost] = failed;
  if (lost)
    throw new Unmeasurable(
      `${lost} did not load. Check the connection, or take its host out of html.measure.allow`,
      false,
    );
  const css = gaps.find((url) => blocked.has(url));
  if (css)
    throw new Unmeasurable(
      `${css} is on a host that is blocked. Add '${new URL(css).host}' to html.measure.allow, or name a local copy in html.stylesheets, or false if it sizes no image`,
      true,
    );
  const missed = [...blocked].flatMap(([url, kind]) => (kind === 'stylesheet' ? [] : url)).sort();
  // A script that calls into one that was blocked finds a name missing, and one that tries to leave the frame
  // is refused. Neither is the page's fault.
  const fault = errors.find(
    ({ name }) => name !== 'SecurityError' && (missed.length === 0 || !/^(Reference|Type)Error$/.test(name)),
  );
  if (fault)
    throw new Unmeasurable(`a script threw "${String(fault).split('\n')[0]?.slice(0, 200)}". Mend that script`, true);
  return errors.length > 0 ? missed : [];
}
