// Decides which `Host` headers a server on the user's own machine answers. Any website can point its own name at
// 127.0.0.1, and a browser then lets that site read the answers. Only the `Host` header gives such a request away.
import { isIP } from 'node:net';

/** A name that starts with a dot stands for its subdomains too. With `true`, every host is allowed. */
export type AllowedHosts = readonly string[] | true;

export const isLoopback = (address: string): boolean => /^(::1$|(::ffff:)?127\.)/.test(address);

/** Addresses and `localhost` are always allowed, since no name server has a say in them. A browser never omits the header. */
export function isHostAllowed(header: string | undefined, allowed: AllowedHosts): boolean {
  if (allowed === true || header === undefined) return true;
  const name = header.toLowerCase().replace(/:\d*$/, '');
  if (isIP(name.replace(/^\[(.*)\]$/, '$1'))) return true;
  return ['.localhost', ...allowed]
    .map((entry) => entry.toLowerCase())
    .some((entry) => (entry.startsWith('.') ? `.${name}`.endsWith(entry) : name === entry));
}
