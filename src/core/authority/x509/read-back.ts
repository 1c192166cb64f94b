import { equalBytes } from '../../../pki/bytes.js';
import type { Terms } from '../../../pki/issue.js';
import { BasicConstraintsExtension, KeyUsageFlags, KeyUsagesExtension, X509Certificate } from './library.js';

/** A certificate, and what it was meant to say. */
export interface Written extends Terms {
  pem: string;
  publicKey: Uint8Array;
}

export interface Sample {
  domain: string;
  root: Written;
  signsCrls: boolean;
  trial: Written & { localName: string };
}

/** Reads a root and a certificate under it with a library that shares no code with our writer. Throws at a fault. */
export async function readBack({ domain, root, signsCrls, trial }: Sample): Promise<void> {
  const [authority, actor] = [new X509Certificate(root.pem), new X509Certificate(trial.pem)];
  const rootUsage = KeyUsageFlags.keyCertSign | (signsCrls ? KeyUsageFlags.cRLSign : 0);
  const cases = [
    { role: 'root', read: authority, meant: root, isCa: true, usage: rootUsage, names: [] },
    { role: 'trial certificate', read: actor, meant: trial, isCa: false, usage: 0, names: [trial.localName] },
  ];
  for (const { role, read, meant, isCa, usage, names } of cases) {
    const right = {
      'serial number': BigInt(`0x${read.serialNumber}`) === BigInt(meant.serial),
      validity: +read.notBefore === meant.notBefore * 1000 && +read.notAfter === meant.notAfter * 1000,
      issuer: read.issuer === authority.subject,
      domain: read.subjectName.getField('DC').toReversed().join('.') === domain,
      name: read.subjectName.getField('CN').join() === names.join(),
      'public key': equalBytes(new Uint8Array(read.publicKey.rawData).subarray(-32), meant.publicKey),
      'CA flag': read.getExtension(BasicConstraintsExtension)?.ca === isCa,
      'key usage':
        Number(read.getExtension(KeyUsagesExtension)?.usages) === (KeyUsageFlags.digitalSignature | usage),
      signature: await read.verify({ publicKey: authority.publicKey, signatureOnly: true }),
    };
    const wrong = Object.entries(right).find(([, isRight]) => !isRight);
    if (wrong) throw new Error(`the ${wrong[0]} of the ${role} is wrong`);
  }
}
