/** A file could not be had from another host. The message continues a sentence that starts with the file's URL. */
export class DownloadError extends Error {
  readonly fix: string;
  /** This is set if another attempt may succeed. It is the wait in milliseconds that the server asked for, or 0. */
  readonly retryAfter: number | undefined;

  constructor(cause: string, fix: string, retryAfter?: number) {
    super(cause);
    this.fix = fix;
    this.retryAfter = retryAfter;
  }
}
