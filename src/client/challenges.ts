import { badPeer } from '../errors.js';
import { isRecord } from '../json.js';
import { utf8 } from '../pki/bytes.js';
import { namesAnIssuer, trialPrefix } from '../pki/trial.js';
import { badAnswer } from './http.js';
import { signToHex, type KeyPair } from './keys.js';

export interface Prover {
  fid: string;
  serial: string;
  key: KeyPair;
}

export interface Completion {
  fid: string;
  serialNumber: number | string;
  signature: string;
  trial: string;
}

/** Takes the challenge out of an answer from the server of `domain`, if it is safe to sign. */
export async function readChallenge(answer: unknown, domain: string): Promise<string> {
  const trial = isRecord(answer) ? (answer.trial ?? answer.challenge) : undefined;
  // With a control character it could be a message or a CSR, and with only digits a revocation.
  if (typeof trial !== 'string' || !/^\P{Cc}{32,256}$/u.test(trial) || /^[\d ]+$/.test(trial)) {
    throw badAnswer(domain, 'What it asks to have signed is not a challenge.');
  }
  if (namesAnIssuer(trial) && !trial.startsWith(await trialPrefix(domain))) {
    throw badPeer(
      'FOREIGN_CHALLENGE',
      `${domain} sent a challenge that another server issued, and could log in there with the answer. Nothing was signed. Do not use this server.`,
    );
  }
  return trial;
}

export async function complete(trial: string, { fid, serial, key }: Prover): Promise<Completion> {
  const serialNumber = Number.isSafeInteger(Number(serial)) ? Number(serial) : serial;
  return { fid, serialNumber, signature: await signToHex(key, utf8(trial)), trial };
}
