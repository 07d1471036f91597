// The ways in which a request ends without the file that it asked for.

/** The message is sent to the client, so it must hold no path of this machine. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Record<string, string>;

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

/** An image cannot be made. The diagnostic with the cause and the fix has been reported. */
export class ImageFailure extends HttpError {
  constructor(code: string) {
    super(500, `This image cannot be made [${code}]. The server's log has the cause and the fix.`);
  }
}

const RETRY_AFTER_SECONDS = '5';

export class Unavailable extends HttpError {
  constructor(cause: string) {
    super(503, `${cause} Try again shortly.`, { 'retry-after': RETRY_AFTER_SECONDS });
  }
}

/** A file was replaced or deleted while a request worked on it. The request starts again. */
export class FileChanged extends Unavailable {
  constructor() {
    super('This file is being written.');
  }
}

export const holdsLocation = (): HttpError =>
  new HttpError(403, 'This file may tell where it was taken, and is not sent [location-published].');
