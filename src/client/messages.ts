import { isoTime } from '../base/clock.js';
import { forbidden, invalid } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { fromHex } from '../pki/bytes.js';
import { CLOCK_SKEW } from '../pki/cache-signature.js';
import { parseFid } from '../pki/fid.js';
import { messageBytes } from '../pki/message.js';
import { lookUp } from './certificates.js';
import { locate, nowOf } from './discovery.js';
import { signToHex, verifySignature, type KeyPair } from './keys.js';
import type { CheckedIdCert, ClientOptions, IdCert } from './types.js';
import { demandLogged } from './transparency.js';

/** In the year 5138. As milliseconds, every time since 1973 is larger. */
const LATEST_SECOND = 1e11;

export interface SignedMessage {
  fid: string;
  /** Of the certificate. Without it, each one that the actor held at `time` is tried. */
  serial?: string;
  /** When it was signed. The signature covers only `content`. */
  time: number;
  content: string;
  /** Hex. */
  signature: string;
}

export interface VerifyOptions extends ClientOptions {
  /** The caller knows `time` from elsewhere than the signer, so a leak that was reported later does not count. */
  trustTime?: boolean;
}

/** Half of a surrogate pair has no UTF-8, so two such texts would share their signatures. */
function bytesOf(content: string): Uint8Array {
  if (typeof content === 'string' && !/\p{Cs}/u.test(content)) return messageBytes(content);
  throw invalid('INVALID_MESSAGE', 'The content of a message is well-formed Unicode text.');
}

export async function signMessage(
  content: string,
  { key, certificate }: { key: KeyPair; certificate: IdCert },
  now: number,
): Promise<Required<SignedMessage>> {
  const { fid, serial, notBefore, notAfter } = certificate;
  if (now > notAfter) {
    throw forbidden('CERTIFICATE_EXPIRED', `The certificate expired at ${isoTime(notAfter)}. Log in again.`);
  }
  // This clock may be behind the one that dated the certificate.
  const time = Math.max(now, notBefore);
  return { fid, serial, time, content, signature: await signToHex(key, bytesOf(content)) };
}

/** A message is a stranger's JSON, whatever its type says. */
export function readMessage(message: unknown): SignedMessage {
  const fields = isRecord(message) ? message : {};
  const malformed = (name: string): Error =>
    invalid('INVALID_MESSAGE', `The message's ${name} is missing or malformed.`);
  const text = (name: string, pattern = /^/): string => {
    const value = fields[name];
    if (typeof value === 'string' && pattern.test(value)) return value;
    throw malformed(name);
  };
  // The API itself writes serials as numbers or strings.
  const digits = (name: string): string =>
    Number.isSafeInteger(fields[name]) && Number(fields[name]) >= 0
      ? String(fields[name])
      : text(name, /^(0|[1-9]\d{0,48})$/);
  return {
    fid: text('fid'),
    serial: (fields.serial ?? undefined) === undefined ? undefined : digits('serial'),
    time: Number(digits('time')),
    content: text('content'),
    signature: text('signature', /^[0-9a-f]{128}$/i),
  };
}

/** Gives the certificate that stands behind a message, or throws the reason why none does. */
export async function verifyMessage(
  message: SignedMessage,
  options: VerifyOptions = {},
): Promise<CheckedIdCert> {
  const { fid: signer, serial, time, content, signature } = readMessage(message);
  const fid = parseFid(signer);
  const bytes = bytesOf(content);
  checkNotAhead(time, nowOf(options));
  const home = { domain: fid.domain, url: await locate(fid.domain, options), options };
  // A range lists revoked certificates too, which lets a refusal name its cause.
  const filter = serial === undefined ? { notBefore: time, notAfter: time } : { notBefore: 0, serial };
  let refusal: Error | undefined;
  let isKnown = false;
  for (const certificate of await lookUp(home, fid, filter)) {
    if (serial !== undefined && certificate.serial !== serial) continue;
    isKnown = true;
    if (!(await verifySignature(certificate.publicKey, bytes, fromHex(signature)))) continue;
    refusal = whyNotValid(certificate, time, options.trustTime ?? false);
    if (refusal) continue;
    await demandLogged(home, certificate);
    return certificate;
  }
  throw refusal ?? fitsNothing({ fid: fid.text, serial, time }, isKnown);
}

function checkNotAhead(time: number, now: number): void {
  if (time <= now + CLOCK_SKEW) return;
  throw invalid(
    'INVALID_TIME',
    time > LATEST_SECOND
      ? 'The time of a message is in whole seconds since 1970. This one is far too large: it may be in milliseconds.'
      : `The message is dated ${isoTime(time)}, which is ${time - now} s ahead of this machine's clock (${isoTime(now)}). Check both clocks: this one and the signer's.`,
  );
}

/** Only where the signer's certificate is at hand does a failure show that the message is not as it was signed. */
function fitsNothing(
  { fid, serial, time }: Pick<SignedMessage, 'fid' | 'serial' | 'time'>,
  isKnown: boolean,
): Error {
  const held = `that ${fid} held at ${isoTime(time)}`;
  const restored = 'the server was restored from a backup that is older than the certificate';
  if (!isKnown) {
    const wanted = serial === undefined ? held : `${serial} of ${fid}`;
    return forbidden(
      'BAD_SIGNATURE',
      `The home server knows no certificate ${wanted}, so the signature cannot be checked. Either ${restored}, or it never issued one.`,
    );
  }
  const orLost = serial === undefined ? ` It may also be that ${restored}.` : '';
  return forbidden(
    'BAD_SIGNATURE',
    `The signature fits no certificate ${held}. The message was changed, or is not theirs.${orLost}`,
  );
}

function whyNotValid(certificate: CheckedIdCert, time: number, trustTime: boolean): Error | undefined {
  const { serial, notBefore, notAfter, invalidatedAt, invalidationReason } = certificate;
  if (time < notBefore || time > notAfter) {
    return forbidden(
      'CERTIFICATE_NOT_VALID',
      `The certificate ${serial} is valid from ${isoTime(notBefore)} to ${isoTime(notAfter)}, and not at ${isoTime(time)}.`,
    );
  }
  if (invalidatedAt === undefined) return undefined;
  // In the very second of a revocation, the signature may have come first.
  if (time > invalidatedAt) {
    return forbidden(
      'CERTIFICATE_REVOKED',
      `The certificate ${serial} was revoked at ${isoTime(invalidatedAt)}, before ${isoTime(time)}.`,
    );
  }
  if (trustTime || !invalidationReason?.endsWith('_compromised')) return undefined;
  return forbidden(
    'KEY_COMPROMISED',
    `A key behind the certificate ${serial} has leaked, so anyone could have made and dated this message.`,
  );
}
