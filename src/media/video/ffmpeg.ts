// Runs the user's ffmpeg, and makes sure that it never outlives this process.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { debuglog } from 'node:util';
import { systemCodeOf } from '../../base/diagnostic.js';
import { VideoError } from './error.js';

export interface FfmpegOptions {
  program: string;
  signal: AbortSignal;
  /** ffmpeg writes its outputs here, under fixed names. No part of a path can then be taken for a pattern. */
  folder?: string;
  /** The run may be long. It gets a low priority, and this is called with the seconds of video that are done. */
  onProgress?: (seconds: number) => void;
}

export interface FfmpegResult {
  ok: boolean;
  stdout: string;
  /** The start and the end of what ffmpeg logged. */
  log: string;
  /** How the process ended, such as "exit code 1". */
  ending: string;
}

const KEPT_CHARACTERS = 200_000;
/** ffmpeg reports its progress twice a second, so it has hung if it is silent for this long. */
const SILENCE_MS = 300_000;

/**
 * ffmpeg goes on when its pipes close, so a long run is started by this script. The script kills ffmpeg when its own
 * input ends, which also happens when imgpipe is killed. ffmpeg inherits its low priority.
 */
const SUPERVISOR_SCRIPT = `
  const [program, ...args] = process.argv.slice(1);
  const os = require('node:os');
  try {
    os.setPriority(os.constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {}
  const child = require('node:child_process').spawn(program, args, { stdio: ['ignore', 1, 2], windowsHide: true });
  const stop = () => child.kill('SIGKILL');
  process.on('SIGINT', stop).on('SIGTERM', stop);
  process.stdin.on('end', stop).on('error', stop).resume();
  child.on('close', (code, signal) => {
    if (signal) require('node:fs').writeSync(2, 'ffmpeg failed with ' + signal);
    process.exit(code === 0 ? 0 : 1);
  });`;

const INSTALL_COMMANDS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'brew install ffmpeg-full',
  win32: 'winget install Gyan.FFmpeg',
};

/** `cause` is a sentence about the program. The message names no clip, because it is given once for all of them. */
function unusableFfmpeg(cause: string): VideoError {
  const command = INSTALL_COMMANDS[process.platform] ?? 'sudo apt install ffmpeg';
  return new VideoError(
    'ffmpeg-missing',
    `${cause} Install a full build with \`${command}\`. If it is not on PATH, give its path as video.ffmpeg.`,
  );
}

function start(
  args: string[],
  { program, folder, onProgress }: FfmpegOptions,
): { child: ChildProcessWithoutNullStreams; kill: () => void } {
  // SVT-AV1 has a log of its own, which level 1 limits to errors. Node's options are not meant for the supervisor.
  const env = { ...process.env, AV_LOG_FORCE_NOCOLOR: '1', SVT_LOG: '1', NODE_OPTIONS: '' };
  const options = { cwd: folder, env, windowsHide: true };
  if (!onProgress) {
    const child = spawn(program, args, options);
    return { child, kill: () => child.kill('SIGKILL') };
  }
  const supervised = [program, '-progress', 'pipe:1', ...args];
  const child = spawn(
    process.execPath,
    ['--input-type=commonjs', '-e', SUPERVISOR_SCRIPT, '--', ...supervised],
    options,
  );
  return { child, kill: () => child.stdin.destroy() };
}

/** Appends to a text, and drops its middle once it is long. A damaged clip can log a line for every frame. */
function appendBounded(text: string, more: string): string {
  const whole = text + more;
  if (whole.length <= 2 * KEPT_CHARACTERS) return whole;
  return whole.slice(0, KEPT_CHARACTERS) + whole.slice(-KEPT_CHARACTERS / 2);
}

/** Resolves once ffmpeg has ended, however it did. It rejects if ffmpeg cannot start, or if `signal` has aborted. */
export async function runFfmpeg(args: string[], run: FfmpegOptions): Promise<FfmpegResult> {
  const { program, signal, onProgress } = run;
  signal.throwIfAborted();
  debuglog('imgpipe')('%s %j', program, args);
  const { child, kill } = start(['-nostdin', '-hide_banner', '-nostats', ...args], run);
  const silence = setTimeout(kill, SILENCE_MS);
  signal.addEventListener('abort', kill);
  let stdout = '';
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (chunk: string) => {
    log = appendBounded(log, chunk);
  });
  createInterface({ input: child.stdout }).on('line', (line) => {
    silence.refresh();
    const microseconds = /^out_time_us=(\d+)/.exec(line)?.[1];
    if (microseconds) onProgress?.(Number(microseconds) / 1e6);
    if (!onProgress) stdout = appendBounded(stdout, `${line}\n`);
  });
  try {
    const ending = await new Promise<string>((resolve, reject) => {
      child.on('error', reject).on('close', (code, signalName) => resolve(signalName ?? `exit code ${code}`));
    });
    signal.throwIfAborted();
    return { ok: child.exitCode === 0, stdout, log, ending };
  } catch (error) {
    if (child.pid !== undefined || signal.aborted) throw error;
    const cause = systemCodeOf(error) === 'ENOENT' ? 'was not found' : `cannot be run (${systemCodeOf(error)})`;
    throw unusableFfmpeg(`Clips cannot be converted, because ${program} ${cause}.`);
  } finally {
    clearTimeout(silence);
    signal.removeEventListener('abort', kill);
  }
}

/**
 * Throws if ffmpeg lacks one of the `needed` encoders and filters. The message also names those that it lacks of
 * `neededLater`. This is asked only after a failure, which saves two runs of ffmpeg.
 */
export async function assertFeatures(
  needed: string[],
  neededLater: string[],
  { program, signal }: FfmpegOptions,
): Promise<void> {
  const lists = await Promise.all(['-encoders', '-filters'].map((list) => runFfmpeg([list], { program, signal })));
  const failed = lists.find(({ ok }) => !ok);
  if (failed) throw unusableFfmpeg(`Clips cannot be converted, because ${program} does not run (${failed.ending}).`);
  const lines = lists.flatMap(({ stdout }) => stdout.split('\n'));
  const present = new Set(lines.map((line) => line.trim().split(/\s+/)[1]));
  const lacking = [...new Set([...needed, ...neededLater])].filter((feature) => !present.has(feature));
  if (needed.some((feature) => lacking.includes(feature)))
    throw unusableFfmpeg(`Some video files cannot be made, because ${program} lacks ${lacking.join(' and ')}.`);
}

/** Returns the line that best says why a run failed, with no path and no memory address in it. */
export function causeOf({ log, ending }: FfmpegResult, input: string): string {
  const lines = log.replaceAll(`file:${input}`, 'the file').split(/\r?\n/);
  const cause = lines.find((line) => /^\S/.test(line) && /error|invalid|not |fail|unable|no such/i.test(line));
  return (
    cause
      ?.replace(/^(\[[^\]]*\] )+/, '')
      .replace(/[.\s]+$/, '')
      .slice(0, 200) ?? ending
  );
}

/** ffmpeg exits alike for every failure, so only the words of its log tell a cause. */
const TROUBLES = {
  diskFull: /No space left on device/,
  tooManyPixels: /exceeds specified max pixel count/,
  noDecoder: /Decoder \(codec .*\) not found|no decoder found/,
  /** A decoder had to skip or guess a part of the picture. */
  damage: /error while decoding|decoding error|error submitting packet|invalid nal|corrupt/i,
};

export const hasMet = ({ log }: FfmpegResult, trouble: keyof typeof TROUBLES): boolean => TROUBLES[trouble].test(log);
