// Decides which network addresses imgpipe may connect to. A page's author may not be the owner of the build machine, and
// must not be able to have that machine's own network published.
import { lookup as lookUpName } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { type AllowList, portOf } from '../../config/allow-list.js';
import { RefusedError } from '../../net/request-error.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** An IPv6 address can stand for an IPv4 one, which then decides. */
function parse(text: string): Address {
  const address = ipaddr.process(text.replace(/%.*/, ''));
  const isTranslated =
    address.range() === 'rfc6052' &&
    address
      .toByteArray()
      .slice(4, 12)
      .every((byte) => byte === 0);
  return isTranslated ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

/** Every range but the global one counts as private, including loopback, link-local, shared and reserved addresses. */
function isPublic(address: Address): boolean {
  // All global IPv6 addresses are in 2000::/3.
  const isOutsideGlobalRange = address.kind() === 'ipv6' && (address.toByteArray()[0] as number) >> 5 !== 1;
  return address.range() === 'unicast' && !isOutsideGlobalRange;
}

export function isAllowedAddress(text: string, url: URL, allowList: AllowList): boolean {
  const address = parse(text);
  if (isPublic(address)) return true;
  return allowList
    .literalHostsOn(portOf(url))
    .some((host) =>
      isIP(host)
        ? parse(host).toString() === address.toString()
        : host === 'localhost' && address.range() === 'loopback',
    );
}

const refusal = (address: string): RefusedError =>
  new RefusedError(`is at the private address ${address}`, 'If that is intended, add the address to remote.allow');

/** Throws unless the allow-list covers the URL. Node never looks up an address that is written out, so that is checked here. */
export function assertAllowed(url: URL, allowList: AllowList): void {
  if (!allowList.covers(url))
    throw new RefusedError(
      `redirects to ${url.host || url.protocol}, outside remote.allow`,
      'If you trust that, add it to remote.allow',
    );
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (isIP(host) && !isAllowedAddress(host, url, allowList)) throw refusal(host);
}

/** Returns a `lookup` for one request. The socket connects to the very addresses that it has checked. */
export function checkedLookup(url: URL, allowList: AllowList): LookupFunction {
  return (hostname, options, callback) =>
    lookUpName(hostname, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, []);
      const allowed = found.filter(({ address }) => isAllowedAddress(address, url, allowList));
      const [first] = allowed;
      if (!first) return callback(refusal(found[0]?.address ?? ''), []);
      return options.all ? callback(null, allowed) : callback(null, first.address, first.family);
    });
}
