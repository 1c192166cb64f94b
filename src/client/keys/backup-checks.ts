import { equalBytes, toHex, utf8 } from '../../pki/bytes.js';
import { decryptKey } from './key-encryption.js';
import { asSource, subtle, type KeyPair } from './keys.js';
import type { KeyBackup } from '../types.js';

// Any token can leave anything as the backup of a key, so a stored copy counts only once a device has checked it.

/** What a device remembers of a copy that it wrote or opened, to know it again without the passphrase. */
export async function markOfBackup({ serial, encryptedKey }: KeyBackup): Promise<string> {
  const bytes = utf8(`${serial}\n${encryptedKey}`);
  return toHex(new Uint8Array(await subtle().digest('SHA-256', asSource(bytes))));
}

export async function opensTo(
  { encryptedKey }: KeyBackup,
  key: KeyPair,
  passphrase: string,
): Promise<boolean> {
  const opened = await decryptKey(encryptedKey, passphrase).catch(() => undefined);
  return opened !== undefined && equalBytes(opened.publicKey, key.publicKey);
}
