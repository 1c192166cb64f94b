import { Homeserver } from '../rooms/homeserver/homeserver.js';
import { Upstream } from '../rooms/homeserver/upstream.js';
import type { RoomBackend } from '../rooms/backend.js';
import type { Home } from '../core/home.js';
import type { Part, Site } from '../http/pipeline/part.js';
import type { Matrix } from '../matrix/index.js';
import { matrixRoomsApi } from '../matrix/rooms/api.js';
import { tokenOf, type Authenticator } from '../rooms/member.js';
import { Rooms } from '../rooms/rooms.js';
import { gridDataApi } from './channels/api.js';
import { gridIdentityApi } from './identity/api.js';
import { GridTokens } from '../rooms/tokens.js';
import { Ids } from './translation/ids.js';

function backendOf({ context, outbound }: Home): RoomBackend | undefined {
  const { matrixUpstream, matrixUpstreamTimeout } = context.settings;
  if (matrixUpstream === undefined) return undefined;
  return new Homeserver(context, new Upstream(outbound, matrixUpstream, matrixUpstreamTimeout * 1000));
}

/** Grid identity, and the rooms that the Grid and Matrix routes share. */
export function createGridAndRooms(site: Site, matrix: Matrix): Part {
  const { home } = site;
  const tokens = new GridTokens(home);
  const ids = new Ids(home.context.domain);
  const rooms = new Rooms(home, backendOf(home));
  const roomToken: Authenticator = (req) => {
    rooms.requireBackend();
    return tokens.authenticate(tokenOf(req));
  };
  return {
    apis: [
      gridIdentityApi(site, tokens, ids),
      gridDataApi(site, rooms, ids, roomToken),
      matrixRoomsApi(site, matrix, rooms, roomToken),
    ],
    close: () => Promise.resolve(rooms.stop()),
  };
}
