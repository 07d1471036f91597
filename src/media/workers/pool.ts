import type { HeaderCommand, RenderCommand, Reply } from '../image/protocol.js';
import { type Capacity, machineCapacity } from './capacity.js';
import { PixelBudget } from './pixel-budget.js';
import { runTransform } from './transform.js';
import { WorkerProcess } from './worker-process.js';

export interface Task {
  /** A lower rank runs first. From 1 on, a task runs at a lower CPU priority, and never holds up one of rank 0. */
  rank: number;
  /** An urgent task goes before the waiting tasks of its rank. */
  isUrgent: boolean;
  /** The pool calls `prepare` only when a worker is free, so waiting tasks hold no file in memory. Undefined cancels the task. */
  prepare: (lanes: number) => RenderCommand | HeaderCommand | undefined;
  onReply: (reply: Reply) => void;
}

const IDLE_MS = 5000;
/** A cancelled task gets this long to finish, because starting a new process costs more than a short task does. */
const CANCEL_GRACE_MS = 250;
/** libuv's pool has four threads. */
const MAX_LANES = 4;
/** Some damaged RAW files send LibRaw into an endless loop. */
const decodeDeadline = (pixels: number): number => 60_000 + pixels / 500;

/**
 * Runs tasks in child processes, one a core. Unlike threads, they do not share libuv's four-thread pool with a host
 * such as a dev server, they can be stopped in the middle of an encode, and their crash is not ours.
 */
export class Pool {
  readonly #capacity: Capacity;
  readonly #budget: PixelBudget;
  readonly #queues: { urgent: Task[]; rest: Set<Task> }[] = [];
  readonly #waiting = new Set<Task>();
  readonly #running = new Map<Task, WorkerProcess>();
  readonly #workers = new Set<WorkerProcess>();
  #idleTimer: NodeJS.Timeout | undefined;
  #isWarm = false;
  #isScheduled = false;

  constructor(capacity: Capacity = machineCapacity()) {
    this.#capacity = capacity;
    this.#budget = new PixelBudget(capacity.pixels);
  }

  /** Keeps one worker loaded, so that the next file does not wait for Node and sharp to start. */
  keepWarm(): void {
    this.#isWarm = true;
    this.#takeWorker({ isBackground: false });
  }

  add(task: Task): void {
    this.#queues[task.rank] ??= { urgent: [], rest: new Set() };
    const queue = this.#queues[task.rank];
    if (task.isUrgent) queue?.urgent.push(task);
    else queue?.rest.add(task);
    this.#waiting.add(task);
    this.#schedule();
  }

  prioritise(task: Task): void {
    if (task.isUrgent || !this.#waiting.has(task)) return;
    task.isUrgent = true;
    this.#queues[task.rank]?.urgent.push(task);
  }

  cancel(task: Task): void {
    this.#waiting.delete(task);
    task.onReply = () => {};
    if (this.#running.has(task))
      setTimeout(() => this.#running.get(task)?.fail('was cancelled'), CANCEL_GRACE_MS).unref();
  }

  async close(): Promise<void> {
    this.#isWarm = false;
    for (const task of [...this.#waiting, ...this.#running.keys()]) this.cancel(task);
    for (const worker of this.#workers) worker.stop();
    await Promise.all([...this.#workers].map((worker) => worker.exited));
    clearTimeout(this.#idleTimer);
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    queueMicrotask(() => {
      this.#isScheduled = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    for (const [rank, queue] of this.#queues.entries()) {
      const isBackground = rank > 0;
      while (queue && queue.urgent.length + queue.rest.size > 0) {
        const busy = [...this.#running.values()].filter((worker) => worker.isBackground === isBackground).length;
        if (busy >= this.#capacity.workers) return;
        const task = queue.urgent.pop() ?? (queue.rest.values().next().value as Task);
        queue.rest.delete(task);
        if (!this.#waiting.delete(task)) continue;
        // The last tasks spread their encodes over the cores that would otherwise be idle.
        const command = task.prepare(
          Math.min(MAX_LANES, Math.ceil(this.#capacity.workers / (Math.floor(this.#waiting.size / 2) + 1))),
        );
        if (command) this.#start(task, command, this.#takeWorker({ isBackground }));
      }
    }
  }

  #takeWorker({ isBackground }: { isBackground: boolean }): WorkerProcess {
    const idle = [...this.#workers].find(
      (worker) => worker.isAlive && !worker.onReply && worker.isBackground === isBackground,
    );
    if (idle) return idle;
    const worker = new WorkerProcess(isBackground);
    this.#workers.add(worker);
    worker.exited.then(() => this.#workers.delete(worker));
    return worker;
  }

  #start(task: Task, command: RenderCommand | HeaderCommand, worker: WorkerProcess): void {
    const { transform } = command.request.recipe;
    const hung = (): void => worker.fail('made its decoder hang');
    let deadline = setTimeout(hung, decodeDeadline(0));
    this.#running.set(task, worker);
    worker.onReply = (reply) => {
      clearTimeout(deadline);
      if (reply.type === 'admit') {
        this.#budget.request(task, reply.pixels, () => {
          deadline = setTimeout(hung, decodeDeadline(reply.pixels));
          worker.send({ type: 'admitted' });
        });
      } else if (reply.type === 'info') this.#budget.shrink(task, reply.info.width * reply.info.height);
      else if (reply.type === 'transform' && transform)
        void runTransform(transform, reply).then((result) => worker.send(result));
      else if (reply.type === 'done' || reply.type === 'failed') this.#finish(task, worker);
      task.onReply(reply);
    };
    worker.send(command);
  }

  #finish(task: Task, worker: WorkerProcess): void {
    worker.onReply = undefined;
    this.#running.delete(task);
    this.#budget.release(task);
    this.#schedule();
    clearTimeout(this.#idleTimer);
    // Ending idle workers gives back all that the decoders hold on to.
    this.#idleTimer = setTimeout(() => {
      for (const idle of this.#workers) if (!idle.onReply) idle.stop();
      if (this.#isWarm) this.#takeWorker({ isBackground: false });
    }, IDLE_MS).unref();
  }
}
