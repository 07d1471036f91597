// Stands in for the pool of a one-off API call, such as `project.build()`. Starting workers costs ten times as much as
// encoding a test's pictures, so these calls share real workers. The CLI, watchers and servers still start their own.
import { Pool as RealPool, type Task } from '../../src/media/workers/pool.js';

const shared = new RealPool();

export class Pool extends RealPool {
  readonly #tasks = new Set<Task>();

  override add(task: Task): void {
    this.#tasks.add(task);
    shared.add(task);
  }

  override prioritise(task: Task): void {
    shared.prioritise(task);
  }

  override cancel(task: Task): void {
    shared.cancel(task);
  }

  override close(): Promise<void> {
    for (const task of this.#tasks) shared.cancel(task);
    return super.close();
  }
}
