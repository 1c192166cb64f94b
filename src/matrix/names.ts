import { isIPv4, isIPv6 } from 'node:net';
import { invalid, quote } from '../base/errors.js';

const MAX_LENGTH = 255;
const SERVER_NAME = /^(\[[\da-f:.]+\]|[a-z\d-]+(?:\.[a-z\d-]+)*)(?::(\d{1,5}))?$/i;

export interface ServerName {
  /** An IPv6 address keeps its brackets. */
  host: string;
  port?: number;
  isAddress: boolean;
}

export function readServerName(text: string): ServerName | undefined {
  const [, host, digits] = (text.length <= MAX_LENGTH && SERVER_NAME.exec(text)) || [];
  const port = digits === undefined ? undefined : Number(digits);
  if (!host || port === 0 || !URL.canParse(`https://${text}`)) return undefined;
  const isAddress = isIPv4(host) || isIPv6(host.slice(1, -1));
  // URLs read 0x7f.1 and 2130706433 as addresses, which the grammar of server names does not.
  if (!isAddress && new URL(`https://${host}`).hostname !== host.toLowerCase()) return undefined;
  return { host, port, isAddress };
}

export function parseServerName(text: string): ServerName {
  const name = readServerName(text);
  if (name) return name;
  throw invalid(
    'M_INVALID_PARAM',
    `${quote(text)} is not a server name, such as example.org or example.org:8448.`,
  );
}

/** The server's name, if the text is a user ID. The local part may be historical: any printable ASCII. */
export function serverOfUser(userId: string): string | undefined {
  const server = userId.length <= MAX_LENGTH ? /^@[!-9;-~]+:(.+)$/.exec(userId)?.[1] : undefined;
  return server !== undefined && readServerName(server) ? server : undefined;
}

export function requireServerOfUser(userId: string): string {
  const server = serverOfUser(userId);
  if (server !== undefined) return server;
  throw invalid('M_INVALID_PARAM', `${quote(userId)} is not a Matrix user ID, such as @alice:example.org.`);
}
