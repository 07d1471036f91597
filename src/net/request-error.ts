// Says why a request failed, and repeats the requests that fail for a passing reason.
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCodeOf } from '../base/diagnostic.js';

/** The message continues a sentence that starts with the name of what was asked for. */
export class RequestError extends Error {
  readonly fix: string;
  /** Whether the same request may succeed a moment later. */
  readonly isTemporary: boolean;

  constructor(cause: string, fix: string, { isTemporary = false } = {}) {
    super(cause);
    this.fix = fix;
    this.isTemporary = isTemporary;
  }
}

/** The host or imgpipe has turned a file down. Any other failure says nothing of whether the file is still on offer. */
export class RefusedError extends RequestError {}

/**
 * Blames `peer` for a fault of the network. `check` is the advice to look at the setting that names the peer. Only the
 * error's code is used, because a library's own message may quote a URL, a header or a proxy's password.
 */
export function toRequestError(error: unknown, peer: string, check: string): RequestError {
  if (error instanceof RequestError) return error;
  const code = String(systemCodeOf(error) ?? 'no code');
  const lasting = (cause: string, fix: string): RequestError =>
    new RequestError(`cannot be reached: ${peer} ${cause}`, fix);
  const passing = (cause: string): RequestError =>
    new RequestError(`cannot be reached: ${peer} ${cause}`, `${check} and the network`, { isTemporary: true });
  if (code === 'ENOTFOUND') return lasting('is not a known host', check);
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code))
    return lasting(`has a certificate that is not trusted (${code})`, 'Name its authority in NODE_EXTRA_CA_CERTS');
  if (/^(EPROTO|ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG))$/.test(code))
    return lasting('does not speak TLS', `${check}, which may have to start with http://`);
  if (code === 'ECONNREFUSED') return passing('refuses the connection');
  if (/TIMED?OUT$|UNREACH$|^EAI_AGAIN$/.test(code)) return passing(`does not answer (${code})`);
  return passing(`broke off the connection (${code})`);
}

/**
 * Makes one more attempt after each of the delays, while the errors are temporary. undici's own retries cannot sign a
 * request again, reopen its file, or read the cause in the body of a refusal.
 */
export async function withRetries<T>(attempt: () => Promise<T>, delaysMs: number[], signal: AbortSignal): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      signal.throwIfAborted();
      const delay = delaysMs[failures];
      if (delay === undefined || !(error as { isTemporary?: boolean }).isTemporary) throw error;
      // The random part keeps requests that failed together from coming back together. An abort ends the pause.
      await sleep(delay * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => {});
    }
  }
}
