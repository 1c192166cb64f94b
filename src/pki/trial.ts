import { toHex, utf8 } from './bytes.js';

const MARK = 'Cantus1';

/**
 * How every challenge of `domain` starts. A client that checks this cannot be tricked by one server into
 * answering another server's challenge, which would let the first log in on the second.
 */
export async function trialPrefix(domain: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', utf8(domain) as Uint8Array<ArrayBuffer>);
  return MARK + toHex(new Uint8Array(digest, 0, 16));
}

/** Whether the challenge names an issuer at all. Those of other server software do not. */
export function namesAnIssuer(trial: string): boolean {
  return trial.startsWith(MARK);
}
