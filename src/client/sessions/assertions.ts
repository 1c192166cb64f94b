import { invalid, quote, unauthenticated } from '../../base/errors.js';
import { isRecord, parseJson } from '../../base/json.js';
import { fromBase64, utf8 } from '../../pki/bytes.js';
import { parseFid } from '../../pki/fid.js';
import { apiFromWellKnown } from '../../pki/well-known.js';
import { baseUrl, locate, nowOf } from '../connection/discovery.js';
import { badAnswer, readAnswer, send } from '../connection/http.js';
import { verifySignature } from '../keys/keys.js';
import { toPublicHosts } from '../connection/public-hosts.js';
import type { ClientOptions } from '../types.js';

const MAX_LENGTH = 8192;
/** A server gives five minutes. The rest allows for its clock. */
const MAX_SECONDS_LEFT = 15 * 60;

/** What a home server has confirmed to a service. */
export interface Assertion {
  fid: string;
  sessionId: string;
  /** Of the session's certificate. */
  serial: string;
  /** Unique, for a service that takes each assertion only once. */
  id: string;
  expiresAt: number;
}

/** What `verifyAssertion` takes. */
export interface AssertionOptions extends ClientOptions {
  /** The service's own name, as actors give it to `session.assertion`. */
  audience: string;
}

const refused = (reason: string): Error =>
  unauthenticated('BAD_ASSERTION', `The assertion is refused: ${reason}.`);

function readPart(part: string): Record<string, unknown> {
  try {
    const json = parseJson(new TextDecoder().decode(fromBase64(part)), 'It');
    if (isRecord(json)) return json;
  } catch {
    // Refused below, like JSON of another shape.
  }
  throw refused('it is not a JWT');
}

/** Checks an assertion by an actor of any server. The keys come from the actor's domain, whatever issuer it names. */
export async function verifyAssertion(jwt: string, options: AssertionOptions): Promise<Assertion> {
  if (!options?.audience) throw invalid('INVALID_INPUT', 'Name the audience that the assertion must be for.');
  const parts =
    typeof jwt === 'string' && jwt.length <= MAX_LENGTH && /^([\w-]+)\.([\w-]+)\.([\w-]{86})$/.exec(jwt);
  const [, header, payload, signature] = parts || [];
  if (!header || !payload || !signature) throw refused('it is not a JWT with an Ed25519 signature');
  const { alg, kid } = readPart(header);
  const { iss, sub, aud, exp, jti, sid, serial } = readPart(payload);
  const isWhole =
    typeof sub === 'string' &&
    typeof jti === 'string' &&
    typeof sid === 'string' &&
    typeof serial === 'string';
  if (alg !== 'EdDSA' || !isWhole || typeof exp !== 'number') throw refused('it is some other kind of JWT');
  if (aud !== options.audience) throw refused(`it is not for ${quote(options.audience)}`);
  if (exp <= nowOf(options)) throw refused('it has expired');
  if (exp > nowOf(options) + MAX_SECONDS_LEFT) throw refused('it lasts too long');

  const fid = actorOf(sub);
  const { issuer, keys } = await issuerOf(fid.domain, toPublicHosts(options, options.audience));
  if (iss !== issuer) throw refused(`${quote(String(iss))} does not speak for ${fid.domain}`);
  const key = keys.filter(isRecord).find((candidate) => candidate.kid === kid);
  const [publicKey, bytes] = [key?.x, signature].map((text) =>
    fromBase64(typeof text === 'string' ? text : ''),
  );
  if (
    !publicKey?.length ||
    !bytes ||
    !(await verifySignature(publicKey, utf8(`${header}.${payload}`), bytes))
  )
    throw refused(`no key of ${fid.domain} has signed it`);
  return { fid: fid.text, sessionId: sid, serial, id: jti, expiresAt: exp };
}

function actorOf(subject: string): ReturnType<typeof parseFid> {
  try {
    return parseFid(subject);
  } catch {
    throw refused('its subject is no federation ID');
  }
}

async function issuerOf(
  domain: string,
  options: ClientOptions,
): Promise<{ issuer: string; keys: unknown[] }> {
  const get = async (address: string): Promise<unknown> =>
    readAnswer(await send(options, 'GET', address, { followRedirects: true }));
  const url = await locate(domain, options);
  const api = apiFromWellKnown(await get(`${url}/.well-known/polyproto-core`));
  if (api === undefined) throw badAnswer(url, 'It does not say where its API is.');
  const issuer = baseUrl(api);
  // A server that is reached over plain HTTP is local or a peer, and its public address may lead nowhere.
  const source = url.startsWith('https:') && issuer.startsWith('https:') ? issuer : url;
  const published = await get(`${source}/.well-known/jwks.json`);
  if (!isRecord(published) || !Array.isArray(published.keys))
    throw badAnswer(source, 'It publishes no keys.');
  return { issuer, keys: published.keys };
}
