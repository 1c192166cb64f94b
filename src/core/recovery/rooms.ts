import * as tickets from '../../store/rooms/matrix-tickets.js';
import type { Ending } from './fall.js';

/** Logins that a Matrix client has yet to collect. The tokens that it has collected end by a trigger. */
export const endMatrixTickets: Ending = async (tx, { actorId }) => {
  if (actorId !== null) await tickets.removeAll(tx, actorId);
};
