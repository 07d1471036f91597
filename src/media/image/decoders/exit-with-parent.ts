import { Worker } from 'node:worker_threads';

const WATCHDOG_SCRIPT = `
  const { workerData: parent } = require('node:worker_threads');
  setInterval(() => {
    try {
      process.kill(parent, 0);
    } catch (error) {
      if (error.code === 'ESRCH') process.kill(process.pid, 'SIGKILL');
    }
  }, 1000);`;

let thread: Worker | undefined;

/**
 * Starts a thread that kills this process once its parent is gone. LibRaw loops for ever on some damaged files,
 * and the main thread then cannot notice.
 */
export function endWithParent(): void {
  thread ??= new Worker(WATCHDOG_SCRIPT, { eval: true, workerData: process.ppid, execArgv: [] });
  thread.unref();
}
