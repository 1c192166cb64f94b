import { isRecord } from '../../base/json.js';
import { fromHex, toHex } from '../../pki/bytes.js';
import { stampBytes, type Leak } from '../../pki/stamp.js';
import type { Place } from '../connection/discovery.js';
import { badAnswer, CANTUS, hasKind, readAnswer, send } from '../connection/http.js';
import { asSource, subtle, verifySignature } from '../keys/keys.js';
import type { Signature } from './signed.js';
import type { IdCert } from '../types.js';

export async function hashOfSignature(signature: string): Promise<string> {
  return toHex(new Uint8Array(await subtle().digest('SHA-256', asSource(fromHex(signature)))));
}

/** Whether the stamp is this key's word on this signature, certificate and time. One that is not counts as none. */
export async function isStamped(
  { stamp, signature, time }: Signature,
  { fid, serial }: IdCert,
  stampKey: Uint8Array | undefined,
): Promise<boolean> {
  if (stamp === undefined || !stampKey) return false;
  const terms = { fid, serial, hash: await hashOfSignature(signature), time };
  return verifySignature(stampKey, stampBytes(terms), fromHex(stamp));
}

/** From when a certificate's key counts as leaked. Undefined if the server keeps no such record. */
export async function leakOf({ url, options }: Place, serial: string): Promise<Partial<Leak> | undefined> {
  let answer: unknown;
  try {
    answer = await readAnswer(await send(options, 'GET', `${url}${CANTUS}/certificates/${serial}/leak`));
  } catch (error) {
    if (hasKind(error, 'notFound')) return undefined;
    throw error;
  }
  if (!isRecord(answer)) throw badAnswer(url, 'It is not the record of a leak.');
  const { leakedAt, sparesStamps } = answer;
  return typeof leakedAt === 'number' ? { leakedAt, sparesStamps: sparesStamps === true } : {};
}
