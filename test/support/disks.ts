// Gives the options for `project.start` under which the CLI and its workers meet another system's disk.

interface Fault {
  /** A pattern for the names of `node:fs` functions, without `Sync`. */
  call: string;
  /** A pattern for a path that the call is given, relative to the project and with forward slashes. */
  path: string;
  /** The call fails with this code. */
  code?: string;
  /** The process is killed just before the call. */
  kills?: boolean;
  /** This folder is deleted just before the call, which then runs. */
  wipe?: string;
  /** The fault lets `skip` calls pass, and then strikes `times` calls. By default it strikes only the first. */
  skip?: number;
  times?: number;
  /** The fault strikes for as long as this file exists. */
  whileExists?: string;
  /** The fault strikes whenever the call's last path is a read-only file. */
  ifReadOnly?: boolean;
}

const preload = (name: string): string => `--import ${new URL(`disks/${name}.mjs`, import.meta.url).href}`;

export const IGNORING_CASE = { env: { NODE_OPTIONS: preload('ignore-case') } };

export const interfering = (...faults: Fault[]) => ({
  env: { NODE_OPTIONS: preload('interfere'), IMGPIPE_TEST_FAULTS: JSON.stringify(faults) },
});

/** Lists the calls that a fault has struck, so that a test can tell that it did. */
export const struckCalls = (project): string[] =>
  project.has('faults.log') ? project.text('faults.log').trim().split('\n') : [];

/** Runs a command to its end. Its warnings and errors come back as `problems`. */
export async function runOn(disk, project, ...args: string[]) {
  const { code, events, stderr } = await project.start([...args, '--json'], disk).exited;
  const problems = events.filter(({ level }) => level === 'warn' || level === 'error');
  return { code, problems, stderr };
}

export const WITHOUT_PROBLEMS = { code: 0, problems: [], stderr: '' };
