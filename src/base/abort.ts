/** Settles as `work` does, or rejects with the signal's reason as soon as it aborts. The work itself is not stopped. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  let abort = (): void => {};
  try {
    return await new Promise<T>((resolve, reject) => {
      abort = () => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      work.then(resolve, reject);
      signal?.throwIfAborted();
    });
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}
