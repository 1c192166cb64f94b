import { hasCode } from '../../../client/connection/http.js';
import type { RecoveryStatus, Session } from '../../../client/index.js';

/** Nothing, from a server that is older than recovery. */
export const recoveryOf = (session: Session): Promise<RecoveryStatus | undefined> =>
  session.recoveryStatus().catch((error: unknown) => {
    if (!hasCode(error, 'UNKNOWN_ROUTE', 'NOT_REGISTERED')) throw error;
    return undefined;
  });
