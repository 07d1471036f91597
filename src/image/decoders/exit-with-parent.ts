import { Worker } from 'node:worker_threads';

const WATCH = `
  const { workerData: parent } = require('node:worker_threads');
  setInterval(() => {
    try {
      process.kill(parent, 0);
    } catch (error) {
      if (error.code === 'ESRCH') process.kill(process.pid, 'SIGKILL');
    }
  }, 1000);`;

let thread: Worker | undefined;

/** LibRaw loops for ever on some damaged files, and would outlive a killed parent. A second thread prevents that. */
export function endWithParent(): void {
  thread ??= new Worker(WATCH, { eval: true, workerData: process.ppid, execArgv: [] });
  thread.unref();
}
