import type { Parts } from '../core/home.js';
import type { RoomBackend } from './backend.js';
import { Homeserver } from './homeserver/homeserver.js';
import { Upstream } from './homeserver/upstream.js';

/** The backend that the settings name, if they name one. */
export function roomBackendOf({ context, outbound }: Parts<'outbound'>): RoomBackend | undefined {
  const { matrixUpstream, matrixUpstreamTimeout } = context.settings;
  if (matrixUpstream === undefined) return undefined;
  return new Homeserver(context, new Upstream(outbound, matrixUpstream, matrixUpstreamTimeout * 1000));
}
