import type { Request } from 'express';
import { Readable } from 'node:stream';
import type { BackendRequest, BackendResponse } from '../../rooms/backend.js';
import type { Parts } from '../../core/home.js';
import { invalid, tooLarge } from '../../base/errors.js';
import type { Call, Reply } from '../../http/pipeline/api.js';
import { hasBody, readBody } from '../../http/pipeline/body.js';
import { isRecord, parseJson } from '../../base/json.js';
import { decodeText } from '../../pki/bytes.js';
import { requireSignable } from './event-body.js';
import { missingToken, searchOf, type Member } from '../../rooms/member.js';
import { clientSegments, isPublic, pathOf } from './paths.js';
import { MAX_WAIT_MS, type Rooms, type Visit } from '../../rooms/rooms.js';
import { checkSignature } from './signatures.js';

const MAX_BODY_BYTES = 1024 * 1024;
/** An event has at most 64 KiB, but escapes and spaces make the request for it larger. */
const MAX_EVENT_BYTES = 256 * 1024;
/** With these a request could carry a Cantus token upstream, or ask to be someone else. */
const DROPPED_PARAMETERS = ['access_token', 'user_id', 'device_id', 'org.matrix.msc3202.device_id'];
const ACCOUNT_CAPABILITIES = ['m.3pid_changes', 'm.change_password', 'm.get_login_token'];

export const relayed = ({ status, headers, body }: BackendResponse): Reply<never> => ({
  status,
  headers,
  body,
});

const jsonReply = (json: object): Reply<never> => ({
  body: JSON.stringify(json),
  headers: { 'Content-Type': 'application/json' },
});

/** Passes a request of the Matrix client API to the backend, as its caller. */
export async function passClientRequest(
  home: Parts<'ledger' | 'sessions'>,
  rooms: Rooms,
  { caller, address, req, res }: Call<unknown, Member | undefined>,
): Promise<Reply<never>> {
  const visit = rooms.visit(caller?.fid.text ?? address, res);
  const segments = clientSegments(req.path);
  const method = req.method === 'HEAD' ? 'GET' : req.method;
  // The query is written anew, since a homeserver may split it otherwise: Synapse does so at ";" too.
  const query = new URLSearchParams(searchOf(req));
  for (const name of DROPPED_PARAMETERS) query.delete(name);
  // The homeserver would send such an event even after its session had ended.
  if (query.has('org.matrix.msc4140.delay'))
    throw invalid('INVALID_INPUT', 'Cantus passes on no delayed events.');
  const waitMs = segments[1] === 'sync' ? limitWait(query) : undefined;
  const target = `/_matrix/client${pathOf(segments)}${query.size > 0 ? `?${query.toString()}` : ''}`;
  const request = { method, target, waitMs, signal: visit.signal };

  if (!caller) {
    if (method !== 'GET' || !isPublic(segments)) throw missingToken();
    return relayed(await visit.backend.client('anyone', request));
  }
  if (waitMs !== undefined) return relayed(await visit.wait(caller, request));
  if (method === 'GET') {
    const response = await visit.backend.client(caller, request);
    return segments[1] === 'capabilities' ? ownCapabilities(response) : relayed(response);
  }
  const [, area, roomId, action, type, stateKey = ''] = segments;
  if (area === 'rooms' && type !== undefined && (action === 'send' || action === 'state')) {
    const envelope = { room_id: roomId, type, state_key: action === 'state' ? stateKey : undefined };
    return sendEvent(home, visit, caller, envelope, {
      ...request,
      body: await readBody(req, MAX_EVENT_BYTES),
    });
  }
  return relayed(await visit.backend.client(caller, { ...request, ...streamOf(req) }));
}

/** What the homeserver offers through routes that are not passed on must not be announced. */
async function ownCapabilities(response: BackendResponse): Promise<Reply<never>> {
  if (response.status !== 200) return relayed(response);
  const { capabilities: offered } = await response.json();
  const stable = Object.entries(isRecord(offered) ? offered : {}).filter(([name]) => name.startsWith('m.'));
  const capabilities = Object.fromEntries(stable);
  for (const name of ACCOUNT_CAPABILITIES) capabilities[name] = { enabled: false };
  return jsonReply({ capabilities });
}

function limitWait(query: URLSearchParams): number {
  const asked = query.get('timeout') ?? '0';
  if (!/^\d+$/.test(asked)) throw invalid('INVALID_INPUT', 'timeout must be a whole number of milliseconds.');
  const waitMs = Math.min(Number(asked), MAX_WAIT_MS);
  query.set('timeout', `${waitMs}`);
  return waitMs;
}

/** An event is the one body that is read here, since it may carry a signature. */
async function sendEvent(
  home: Parts<'ledger' | 'sessions'>,
  { backend }: Visit,
  member: Member,
  envelope: Record<string, string | undefined>,
  request: BackendRequest & { body: Buffer },
): Promise<Reply<never>> {
  const text = decodeText(request.body) ?? '';
  const content = parseJson(text, 'The body');
  if (!isRecord(content)) throw invalid('M_BAD_JSON', 'The body must be a JSON object.');
  requireSignable(text);
  const signed = await checkSignature(home, member, 'matrix', envelope, content);
  const response = await backend.client(member, {
    ...request,
    body: signed ? JSON.stringify(signed.content) : text,
  });
  if (!signed || response.status !== 200) return relayed(response);
  const sent = await response.json();
  await signed.record();
  return jsonReply(sent);
}

function streamOf(req: Request): Pick<BackendRequest, 'body' | 'length'> {
  if (!hasBody(req)) return {};
  const excess = (): Error =>
    tooLarge('BODY_TOO_LARGE', `The body is larger than this route's limit of ${MAX_BODY_BYTES} bytes.`);
  const length =
    req.headers['content-length'] === undefined ? undefined : Number(req.headers['content-length']);
  if (length !== undefined && length > MAX_BODY_BYTES) throw excess();
  async function* chunks(): AsyncGenerator<Buffer> {
    let size = 0;
    try {
      // The socket must survive a failed upstream call, or the caller could not be told of it.
      for await (const chunk of req.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        size += chunk.length;
        if (size > MAX_BODY_BYTES) throw excess();
        yield chunk;
      }
    } finally {
      req.resume();
    }
  }
  return { body: Readable.from(chunks(), { objectMode: false }), length };
}
