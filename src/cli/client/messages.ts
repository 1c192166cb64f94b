import { hasKind } from '../../client/http.js';
import { verifyMessage, type Session, type SignedMessage } from '../../client/index.js';
import { readMessage } from '../../client/messages.js';
import { isoTime } from '../../base/clock.js';
import { forbidden, invalid, messageOf, quote, unauthenticated } from '../../base/errors.js';
import { isRecord } from '../../base/json.js';
import { parseFid } from '../../pki/fid.js';
import { print, printable, printJson, tell } from '../output.js';
import { actorOf, type Device } from './device.js';
import { nameOf, readJson, readText } from './files.js';

const MAX_CONTENT_BYTES = 1024 * 1024;
/** JSON spends up to six characters on one, and UTF-16 two bytes on each. */
const MAX_SIGNED_BYTES = 13 * MAX_CONTENT_BYTES;
const STATUS_TIMEOUT_MS = 5000;

export async function sign(device: Device, file: string | undefined): Promise<void> {
  const impatient = (url: string, init: RequestInit): Promise<Response> =>
    fetch(url, { ...init, signal: AbortSignal.timeout(STATUS_TIMEOUT_MS) });
  const session = await device.session(undefined, { fetch: impatient });
  const content = await readText(file, MAX_CONTENT_BYTES);
  printJson(await (await liveSigner(device, session)).sign(content));
}

/** A signature under a revoked certificate is worthless, which the signer should be the first to learn. */
async function liveSigner(device: Device, session: Session): Promise<Session> {
  const status = await device.catchUp(session).catch((error: unknown) => {
    if (!hasKind(error, 'unavailable', 'rateLimited', 'badPeer', 'peerTimeout', 'internal')) throw error;
    tell(
      `${session.server.domain} did not confirm that the certificate is still good. Signing all the same.`,
    );
  });
  if (!status || status.isLive) return status?.current ?? session;
  const { fid } = session;
  throw unauthenticated(
    'SESSION_ENDED',
    `The certificate was revoked or has expired. Run: cantus client login ${fid}`,
  );
}

/** A time that the user knows takes the place of the message's own, which may then be missing. */
async function readSigned(file: string | undefined, time: number | undefined): Promise<SignedMessage> {
  const json = await readJson(file, MAX_SIGNED_BYTES);
  try {
    return readMessage(time !== undefined && isRecord(json) ? { ...json, time } : json);
  } catch (error) {
    const advice = `${nameOf(file)} is not what "cantus client sign" prints.`;
    throw invalid('INVALID_MESSAGE', `${advice} ${messageOf(error)}`);
  }
}

/** A time with no zone could be a day off, which is enough to hide a revocation. */
export function parseTime(text: string): number {
  if (/^\d{9,11}$/.test(text)) return Number(text);
  const [, day, clock, zone = ''] =
    /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)$/i.exec(text) ?? [];
  const time = Date.parse(`${day}T${clock}${zone.toUpperCase()}`);
  // Date.parse takes 30 February for a day in March.
  if (time >= 0 && new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`))
    return Math.floor(time / 1000);
  throw invalid(
    'INVALID_TIME',
    `${quote(text)} is not a time such as 2026-01-31T12:00:00Z, or seconds since 1970.`,
  );
}

export async function verify(
  device: Device,
  file: string | undefined,
  { from, at, json }: { from?: string; at?: string; json?: boolean },
): Promise<void> {
  const known = at === undefined ? undefined : parseTime(at);
  const message = await readSigned(file, known);
  const { content, time } = message;
  const fid = parseFid(message.fid).text;
  if (from !== undefined && actorOf(from).text !== fid) {
    throw forbidden('WRONG_ACTOR', `The message names ${fid} as its signer, not ${actorOf(from).text}.`);
  }
  const options = { ...(await device.options()), trustTime: known !== undefined };
  const { serial, sessionId, invalidatedAt, invalidationReason } = await verifyMessage(message, options);
  if (json) return printJson({ fid, sessionId, serial, time, invalidatedAt, invalidationReason, content });
  print(`Good signature by ${fid} (session ${quote(sessionId)}, certificate ${serial}) at ${isoTime(time)}:`);
  for (const line of content.replace(/\r?\n$/, '').split(/\r?\n/))
    print(`> ${line.split('\t').map(printable).join('\t')}`);
  if (invalidatedAt !== undefined && known === undefined) {
    tell(
      `The certificate was ${invalidationReason === 'replaced' ? 'replaced' : 'revoked'} at ${isoTime(invalidatedAt)}. The time above is the signer's word; --at checks one that you know.`,
    );
  }
}
