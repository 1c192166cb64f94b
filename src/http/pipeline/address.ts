import ipaddr from 'ipaddr.js';
import type { IncomingMessage } from 'node:http';
import type { AddressRange } from '../../settings/home.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** Some proxies add the port, and put brackets round IPv6. */
function parse(text: string): Address | undefined {
  const bare = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(text)?.slice(1).find(Boolean) ?? text;
  return ipaddr.isValid(bare) ? ipaddr.process(bare) : undefined;
}

/**
 * The key by which a client is limited: its address, or its /64, since an IPv6 user holds all of that.
 * `X-Forwarded-For` is read from the right, and only as far as trusted proxies wrote it.
 */
export function clientAddress(req: IncomingMessage, trustedProxies: readonly AddressRange[]): string {
  const remote = req.socket.remoteAddress ?? '';
  if (trustedProxies.length === 0 && !remote.includes(':')) return remote;
  const isTrusted = (address: Address): boolean =>
    trustedProxies.some((range) => range[0].kind() === address.kind() && address.match(range));
  const hops = String(req.headers['x-forwarded-for'] ?? '').split(',');
  let address = parse(remote);
  while (address && isTrusted(address)) {
    const earlier = parse(hops.pop()?.trim() ?? '');
    if (!earlier) break;
    address = earlier;
  }
  if (address instanceof ipaddr.IPv6)
    return `${address.parts
      .slice(0, 4)
      .map((part) => part.toString(16))
      .join(':')}::/64`;
  return address?.toString() ?? remote;
}
