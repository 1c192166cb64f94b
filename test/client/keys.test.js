import { createPrivateKey } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decryptKey, encryptKey, exportKey, generateKey, importKey } from '../../src/client/index.js';
import { openssl, opensslKey } from '../support/openssl.js';
import { startCantus } from '../support/servers.js';
import { codeOf, join, withPassword } from './support.js';

const PASSPHRASE = 'déjà vu, 鍵 🔑';
const sealedByOpenssl = (key, passphrase, ...options) =>
  openssl(['pkcs8', '-topk8', '-in', 'key', '-passout', `pass:${passphrase}`, ...options], { key });

test('a backup goes to the server and comes back, and OpenSSL opens it', async () => {
  const alice = await join(await startCantus());
  const { serial } = alice.certificate;
  const plain = await exportKey(alice.key);
  expect(await codeOf(alice.uploadKeyBackup({ serial, encryptedKey: plain }))).toBe('KEY_NOT_ENCRYPTED');
  const encryptedKey = await encryptKey(alice.key, PASSPHRASE.normalize('NFD'));
  await alice.uploadKeyBackup({ serial, encryptedKey });
  expect(await alice.keyBackups()).toEqual([{ serial, encryptedKey }]);

  expect(openssl(['pkey', '-in', 'key', '-passin', `pass:${PASSPHRASE}`], { key: encryptedKey })).toBe(plain);
  expect(openssl(['asn1parse', '-in', 'key'], { key: encryptedKey })).toMatch(
    /PBKDF2.*:0927C0\n.*hmacWithSHA256.*aes-256-cbc/s,
  );
  const restored = await decryptKey(encryptedKey, PASSPHRASE, { extractable: false });
  expect([restored.publicKey, restored.privateKey.extractable]).toEqual([alice.key.publicKey, false]);

  await alice.deleteKeyBackups([serial], withPassword);
  expect(await alice.keyBackups()).toEqual([]);
});

test.each([
  [[]],
  [['-v2', 'aes-128-cbc', '-v2prf', 'hmacWithSHA1']],
  [['-v2prf', 'hmacWithSHA512', '-v2', 'aes-256-cbc']],
])("OpenSSL's encryption with %j opens", async (options) => {
  const [key, passphrase] = [opensslKey(), PASSPHRASE.normalize('NFD')];
  expect(await exportKey(await decryptKey(sealedByOpenssl(key, passphrase, ...options), passphrase))).toBe(
    key,
  );
});

test('what cannot be opened is refused with its cause', async () => {
  const key = opensslKey();
  const sealed = sealedByOpenssl(key, 'secret', '-iter', '1');
  const guesses = await Promise.all(
    Array.from({ length: 600 }, (_, guess) => codeOf(decryptKey(sealed, `${guess}`))),
  );
  expect(new Set(guesses)).toEqual(new Set(['WRONG_PASSPHRASE']));
  expect(await codeOf(decryptKey(sealedByOpenssl(key, 'secret', '-scrypt'), 'secret'))).toBe(
    'UNSUPPORTED_ENCRYPTION',
  );
  expect(await codeOf(decryptKey(sealed.slice(0, 150), 'secret'))).toBe('NOT_A_KEY');
  expect(await codeOf(importKey(opensslKey('ed448')))).toBe('NOT_A_KEY');
  expect(await codeOf(encryptKey(await generateKey(), 'short'))).toBe('WEAK_PASSPHRASE');
});

test('a key file is read as DER, and as editors save PEM', async () => {
  const key = opensslKey();
  const der = createPrivateKey(key).export({ type: 'pkcs8', format: 'der' });
  for (const form of [der, key.replaceAll('\n', '\r\n'), Buffer.from(`\ufeffMy key\n${key}`, 'utf16le')]) {
    expect(await exportKey(await importKey(form))).toBe(key);
  }
});

test('a damaged backup never fails in any other way than with a stated cause', async () => {
  const der = Buffer.from(sealedByOpenssl(opensslKey(), 'secret', '-iter', '1').split('-----')[2], 'base64');
  const property = fc.asyncProperty(fc.nat(der.length - 1), fc.nat(255), async (at, byte) => {
    const outcome = await codeOf(decryptKey(Uint8Array.from(der).with(at, byte), 'secret'));
    expect(['no error', 'NOT_A_KEY', 'WRONG_PASSPHRASE', 'UNSUPPORTED_ENCRYPTION']).toContain(outcome);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
