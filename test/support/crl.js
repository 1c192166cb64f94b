import { expect } from 'vitest';
import { expectStatus } from './actors.js';
import { openssl } from './openssl.js';

export const AS_PEM = { headers: { accept: 'application/x-pem-file' } };

/** What OpenSSL makes of a certificate, given the roots and CRLs that the server publishes now. */
export async function verdictOn(server, certificate) {
  const roots = expectStatus(await server.get('/ca.pem?all=true'), 200).text;
  const crls = expectStatus(await server.get('/ca.crl', AS_PEM), 200).text;
  const options = ['-crl_check', '-attime', `${server.now()}`, '-CAfile', 'roots', '-CRLfile', 'crls'];
  try {
    return openssl(['verify', ...options, 'cert'], { roots, crls, cert: certificate })
      .trim()
      .replace('cert: ', '');
  } catch (error) {
    return /lookup: (.*)/.exec(error.message)?.[1] ?? error.message;
  }
}

/** A CRL may be a few seconds behind. */
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 200 });

/** The reason for each serial in a DER CRL, as OpenSSL words it. */
export function entriesOf(der) {
  const text = openssl(['crl', '-inform', 'DER', '-in', 'crl', '-noout', '-text'], { crl: der });
  const entries = text.matchAll(/Serial Number: (\w+)\n.*\n.*\n.*Reason Code: *\n\s*(.*)/g);
  return Object.fromEntries([...entries].map(([, hex, reason]) => [BigInt(`0x${hex}`), reason]));
}
