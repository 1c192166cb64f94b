import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { invalid, messageOf } from '../base/errors.js';
import { readTextFile, type Settings } from '../settings/index.js';

export interface TlsFiles {
  cert: string;
  key: string;
}

/** The certificate chain and its key, if the server is to speak TLS itself. */
export function readTls({ tlsCert, tlsKey }: Settings): TlsFiles | undefined {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey)
    throw invalid('WRONG_SETTING', 'Set both CANTUS_TLS_CERT and CANTUS_TLS_KEY, or neither.');
  const [cert, leaf] = readPem(tlsCert, 'CANTUS_TLS_CERT', 'a certificate chain', (pem) => {
    // This reads the rest of the chain too, and refuses a key that is too weak.
    createSecureContext({ cert: pem });
    return new X509Certificate(pem);
  });
  const [key, parsed] = readPem(tlsKey, 'CANTUS_TLS_KEY', 'a private key without a passphrase', (pem) =>
    createPrivateKey({ key: pem, passphrase: '' }),
  );
  if (leaf.checkPrivateKey(parsed)) return { cert, key };
  throw invalid('WRONG_SETTING', `${tlsKey} is not the key of the first certificate in ${tlsCert}.`);
}

function readPem<T>(file: string, setting: string, what: string, parse: (pem: string) => T): [string, T] {
  // OpenSSL takes neither indented lines, nor blank ones, nor every kind of line end.
  const pem = `${readTextFile(file, setting)
    .trim()
    .replace(/\s*[\r\n]\s*/g, '\n')}\n`;
  try {
    return [pem, parse(pem)];
  } catch (error) {
    throw invalid('WRONG_SETTING', `${file} (${setting}) must hold ${what}, as PEM: ${messageOf(error)}`);
  }
}
