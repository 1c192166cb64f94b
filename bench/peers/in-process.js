import 'reflect-metadata';
import { Crypto } from '@peculiar/webcrypto';
import { Pkcs10CertificateRequest, X509CertificateGenerator } from '@peculiar/x509';
import { generateKeyPairSync, sign, verify } from 'node:crypto';

async function loop(seconds, step) {
  const started = performance.now();
  let count = 0;
  for (; performance.now() - started < seconds * 1000; count++) {
    if (!(await step())) throw new Error('A signature did not verify.');
  }
  return { rate: count / ((performance.now() - started) / 1000) };
}

/** Parse, verify and create with @peculiar/x509, with no HTTP and no database. */
export async function peculiar(csr) {
  const crypto = new Crypto();
  const signingAlgorithm = { name: 'Ed25519' };
  const { privateKey } = await crypto.subtle.generateKey(signingAlgorithm, false, ['sign', 'verify']);
  const issue = async () => {
    const request = new Pkcs10CertificateRequest(csr);
    const terms = {
      serialNumber: '0123456789abcd',
      notBefore: new Date(),
      notAfter: new Date(Date.now() + 1e9),
    };
    const names = { subject: request.subjectName, issuer: 'DC=localhost', publicKey: request.publicKey };
    const verified = await request.verify(crypto);
    const certificate = await X509CertificateGenerator.create(
      { ...terms, ...names, signingAlgorithm, signingKey: privateKey },
      crypto,
    );
    return verified && certificate.toString('pem');
  };
  return (seconds) => loop(seconds, issue);
}

/** One Ed25519 verification and one signature. */
export function bareCryptography() {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const message = Buffer.alloc(400);
  return (seconds) => loop(seconds, () => verify(null, message, publicKey, sign(null, message, privateKey)));
}
