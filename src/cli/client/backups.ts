import { readIdCert } from '../../client/certificates.js';
import { decryptKey, encryptKey, importKey, type KeyBackup, type KeyPair } from '../../client/index.js';
import { CantusError, invalid, messageOf, notFound } from '../../base/errors.js';
import { decodeText, equalBytes } from '../../pki/bytes.js';
import { Tag } from '../../pki/der.js';
import { print, tell } from '../output.js';
import { reworded } from './advice.js';
import type { Device } from './device.js';
import { expectNewFile, readInput, writeDurably } from './files.js';
import type { Profile } from './profile.js';
import { counted, Progress } from './progress.js';

const MAX_BACKUP_BYTES = 1024 * 1024;
const NEW_PASSPHRASE = 'Passphrase for the backup (not your password)';

export async function backUp(
  device: Device,
  file: string | undefined,
  { replace }: { replace?: boolean },
): Promise<void> {
  if (file !== undefined && replace) {
    throw invalid('INVALID_INPUT', "--replace is for the server's copies. A file is never overwritten.");
  }
  const profile = await device.profile();
  return file === undefined ? toServer(device, profile, replace) : toFile(device, profile, file);
}

async function encryptAll(keys: KeyPair[], passphrase: string): Promise<string[]> {
  return Progress.during(async (progress) => {
    const encrypted: string[] = [];
    for (const key of keys) {
      progress.show(`Encrypting: key ${encrypted.length + 1} of ${keys.length}`);
      encrypted.push(await encryptKey(key, passphrase));
    }
    return encrypted;
  });
}

async function toFile(device: Device, profile: Profile, file: string): Promise<void> {
  await expectNewFile(file);
  const keys = await profile.allKeys();
  if (keys.length === 0) throw notFound('NO_KEYS', `${profile.fid.text} has no keys here. Log in first.`);
  // OpenSSL reads the first key of a file.
  const login = await profile.login().catch(() => undefined);
  const current = login ? readIdCert(login.certificate).publicKey : new Uint8Array();
  const rank = ({ publicKey }: KeyPair): number => (equalBytes(publicKey, current) ? 0 : 1);
  keys.sort((a, b) => rank(a) - rank(b));
  await writeDurably(file, (await encryptAll(keys, await device.secrets.readNew(NEW_PASSPHRASE))).join(''));
  print(`Wrote ${counted(keys.length, 'encrypted key')} to ${file}.`);
}

async function toServer(device: Device, profile: Profile, replace = false): Promise<void> {
  const session = await device.session(profile);
  const stored = await session.keyBackups();
  const isStored = (serial: string): boolean => stored.some((backup) => backup.serial === serial);
  const due: { serial: string; key: KeyPair }[] = [];
  for (const { serial, publicKey } of await session.server.certificates(session.fid, { notBefore: 0 })) {
    const key = replace || !isStored(serial) ? await profile.key(publicKey) : undefined;
    if (key) due.push({ serial, key });
  }
  if (due.length === 0) return print(`${session.server.domain} has all of your keys already.`);

  const passphrase = await device.secrets.readNew(NEW_PASSPHRASE);
  const encrypted = await encryptAll(
    due.map(({ key }) => key),
    passphrase,
  );
  const outdated = due.map(({ serial }) => serial).filter(isStored);
  if (outdated.length > 0)
    await device.sensitive(session, (options) => session.deleteKeyBackups(outdated, options));
  for (const [index, { serial }] of due.entries()) {
    await session.uploadKeyBackup({ serial, encryptedKey: encrypted[index] as string });
  }
  print(`Left ${counted(due.length, 'encrypted key')} with ${session.server.domain}.`);
  const earlier = stored.find(({ serial }) => !outdated.includes(serial));
  if (earlier && !(await decryptKey(earlier.encryptedKey, passphrase).catch(() => undefined))) {
    tell('An earlier backup has another passphrase. Keep both, or run: cantus client backup --replace');
  }
}

type Sealed = string | Uint8Array;

async function keysInFile(file: string): Promise<Sealed[]> {
  const bytes = await readInput(file, MAX_BACKUP_BYTES);
  if (bytes[0] === Tag.sequence) return [bytes];
  const text = decodeText(bytes) ?? bytes.toString('latin1');
  // Split at each start, so that a block that is cut short is reported and not passed over.
  const blocks = text
    .split(/(?=-----BEGIN )/)
    .filter((block) => /^-----BEGIN (ENCRYPTED )?PRIVATE KEY/.test(block));
  if (blocks.length > 0) return blocks;
  throw invalid(
    'NOT_A_KEY',
    `${file} holds no PKCS#8 private key. Name a file that "cantus client backup" wrote.`,
  );
}

export async function restore(device: Device, file: string | undefined): Promise<void> {
  const profile = await device.profile();
  const fromServer = async (): Promise<KeyBackup[]> => (await device.session(profile)).keyBackups();
  const sealed =
    file === undefined
      ? (await fromServer()).map(({ encryptedKey }) => encryptedKey)
      : await keysInFile(file);
  if (sealed.length === 0) {
    throw notFound(
      'NO_BACKUP',
      'The server has no keys of yours. Run "cantus client backup" where they are.',
    );
  }
  const plain = await Promise.all(sealed.map((item) => importKey(item).catch(() => undefined)));
  const passphrase = plain.every(Boolean) ? '' : await device.secrets.read('Passphrase of the backup');

  let added = 0;
  const failures: CantusError[] = [];
  await Progress.during(async (progress) => {
    for (const [index, item] of sealed.entries()) {
      progress.show(`Decrypting: key ${index + 1} of ${sealed.length}`);
      try {
        if (await profile.restoreKey(plain[index] ?? (await decryptKey(item, passphrase)))) added++;
      } catch (error) {
        if (!(error instanceof CantusError)) throw error;
        failures.push(error);
      }
    }
  });
  const [failure] = failures;
  const opened = sealed.length - failures.length;
  if (opened > 0)
    print(`Restored ${counted(opened, 'key')} of ${profile.fid.text}, ${added} of them new here.`);
  if (!failure) return;
  const next = failure.code === 'WRONG_PASSPHRASE' ? ' Run this again with another.' : '';
  throw reworded(
    failure,
    `${failures.length} of ${counted(sealed.length, 'key')} did not open. ${messageOf(failure)}${next}`,
  );
}
