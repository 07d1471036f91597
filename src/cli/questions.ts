// Asks the person at the terminal.
import { once } from 'node:events';
import type { Ask } from '../commands/init/unknown-tool.js';

/** The terminal itself edits each line and hands it over whole, and Ctrl-C stays a signal. */
export function terminalQuestions(signal: AbortSignal | undefined): Ask {
  const { stdin, stdout } = process;
  return async (question) => {
    stdout.write(question);
    try {
      const [line] = await Promise.race([once(stdin, 'data', { signal }), once(stdin.resume(), 'end', { signal })]);
      return line?.toString();
    } finally {
      stdin.pause();
    }
  };
}
