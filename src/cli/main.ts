// The entry point of the CLI. It handles signals, and turns a command's outcome into an exit code.
import { CommanderError } from 'commander';
import { ImgpipeError } from '../base/diagnostic.js';
import type { CliCommand } from './commands.js';
import { Printer } from './printer.js';
import { createProgram, type Flags } from './program.js';

const EXIT = { done: 0, failed: 1, usage: 2, SIGINT: 130, SIGTERM: 143 };

async function execute(run: CliCommand, { json, quiet, verbose, ...options }: Flags, name: string): Promise<void> {
  const printer = new Printer({ json, quiet, verbose }, name === 'watch' || name === 'serve');
  const stop = new AbortController();
  // After the first signal the default handler is back, so a second Ctrl-C ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.once(signal, () => stop.abort(EXIT[signal]));
  // A reader such as `head` may close the pipe early, and the work still has to finish.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    const ok = await run({ ...options, signal: stop.signal, onEvent: printer.onEvent }, printer);
    process.exitCode = ok ? EXIT.done : EXIT.failed;
  } catch (error) {
    printer.abandon();
    if (stop.signal.aborted) process.exitCode = stop.signal.reason;
    else if (error instanceof ImgpipeError) {
      printer.onEvent({
        type: 'diagnostic',
        level: 'error',
        code: error.code,
        file: error.file,
        message: error.message,
      });
      process.exitCode = EXIT.usage;
    } else throw error;
  }
}

export async function main(argv: string[]): Promise<void> {
  try {
    await createProgram(execute).parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
  }
}
