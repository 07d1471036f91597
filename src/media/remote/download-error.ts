/** A file could not be had from another host. The message continues a sentence that starts with the file's URL. */
export class DownloadError extends Error {
  readonly fix: string;

  constructor(cause: string, fix: string) {
    super(cause);
    this.fix = fix;
  }
}

/** The network or the server is out of order. Only such a failure says nothing of whether the host still offers the file. */
export class Outage extends DownloadError {
  /** This is set if another attempt may succeed. It is the wait in milliseconds that the server asked for, or 0. */
  readonly retryAfter: number | undefined;

  constructor(cause: string, fix: string, retryAfter?: number) {
    super(cause, fix);
    this.retryAfter = retryAfter;
  }
}
