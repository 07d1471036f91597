// Chooses the proxy for a URL from the environment, as curl does. undici's own choice ignores ALL_PROXY and address
// ranges, sends HTTPS through HTTP_PROXY, and does not tell which proxy a message should name.
import { STATUS_CODES } from 'node:http';
import ipaddr from 'ipaddr.js';
import { portOf } from '../config/allow-list.js';
import { RequestError } from './request-error.js';

export interface HttpProxy {
  url: URL;
  /** The words for the proxy in a message, without its password. */
  name: string;
  /** The environment variable that names the proxy. */
  variable: string;
}

function firstSet(env: NodeJS.ProcessEnv, ...names: string[]): { variable: string; value: string } | undefined {
  return names
    .flatMap((name) => [name, name.toUpperCase()])
    .map((variable) => ({ variable, value: env[variable]?.trim() ?? '' }))
    .find(({ value }) => value !== '');
}

const bareHost = (host: string): string => host.replace(/^\*?\.|[[\]]|\.$/g, '').toLowerCase();

/** An entry of NO_PROXY is `*`, a domain with its subdomains, an address or a range, and may end in a port. */
function isExempt(url: URL, entry: string): boolean {
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== Number(portOf(url))) return false;
  if (name === '*') return true;
  const host = bareHost(url.hostname);
  const listed = bareHost(name);
  if (!ipaddr.isValid(host)) return `.${host}`.endsWith(`.${listed}`);
  const address = ipaddr.parse(host);
  const range = listed.includes('/') ? listed : `${listed}/${address.kind() === 'ipv4' ? 32 : 128}`;
  if (!ipaddr.isValidCIDR(range)) return false;
  const [first, bits] = ipaddr.parseCIDR(range);
  return first.kind() === address.kind() && address.match(first, bits);
}

export function proxyFor(url: URL, env = process.env): HttpProxy | undefined {
  const setting = firstSet(env, url.protocol === 'https:' ? 'https_proxy' : 'http_proxy', 'all_proxy');
  const exemptions = firstSet(env, 'no_proxy')?.value.match(/[^,\s]+/g) ?? [];
  if (!setting || exemptions.some((entry) => isExempt(url, entry))) return undefined;
  const { variable, value } = setting;
  const proxy = URL.parse(value.includes('://') ? value : `http://${value}`);
  if (proxy && /^https?:$/.test(proxy.protocol)) return { url: proxy, name: `the proxy ${proxy.host}`, variable };
  throw new RequestError(
    `cannot be reached: ${variable} names no HTTP proxy`,
    `Correct it, or add ${url.hostname} to NO_PROXY`,
  );
}

export const describeStatus = (status: number): string => `${status} ${STATUS_CODES[status] ?? ''}`.trim();

/** Explains an answer that the proxy gave in place of passing on a request for `url`. */
export function proxyRefusal({ name, variable }: HttpProxy, url: URL, status: number): RequestError {
  const fix =
    status === 407
      ? `Check the user name and password in ${variable}`
      : `Have it let ${url.hostname} through, or add that host to NO_PROXY`;
  const isTemporary = status >= 500 || status === 429 || status === 408;
  return new RequestError(`cannot be reached: ${name} answers ${describeStatus(status)}`, fix, { isTemporary });
}
