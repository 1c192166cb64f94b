import type { Request } from 'express';
import { requireAdmin } from '../../core/administration.js';
import { requireLocal, type Caller } from '../../core/caller.js';
import type { CantusError } from '../../errors.js';
import { bearerToken, defineApi, type Api, type Reply } from '../kit/api.js';
import { accountRoutes } from './accounts.js';
import { adminRoutes } from './admin.js';
import { certificateRoutes } from './certificates.js';
import { federationRoutes } from './federation.js';
import { keyMaterialRoutes } from './key-material.js';
import { serverRoutes } from './server.js';
import { serviceRoutes } from './services.js';
import { sessionRoutes } from './sessions.js';
import { CORE, type P2, type P2Credentials } from './wire.js';

export function polyprotoApi(p2: P2): Api {
  const session = (req: Request): Promise<Caller> => p2.home.tokens.authenticate(bearerToken(req));
  return defineApi<P2Credentials>({
    prefixes: ['/.p2/'],
    eitherCase: true,
    renderError: (error, req) => renderError(p2, error, req),
    authenticate: {
      sessionToken: session,
      actorToken: async (req) => requireLocal(await session(req)),
      adminToken: async (req) => requireAdmin(requireLocal(await session(req))),
    },
    handlers: {
      ...accountRoutes(p2),
      ...adminRoutes(p2),
      ...certificateRoutes(p2),
      ...federationRoutes(p2),
      ...keyMaterialRoutes(p2),
      ...serverRoutes(p2),
      ...serviceRoutes(p2),
      ...sessionRoutes(p2),
    },
  });
}

function renderError({ publicUrl }: P2, { code, message, details }: CantusError, req: Request): Reply {
  const json = { ...details.fields, errcode: `P2_${code}`, error: message };
  if (!details.movedTo) return { json };
  // The same request, about the new actor, at their server.
  const { fid, api = publicUrl + CORE, permanent } = details.movedTo;
  const { pathname, search } = new URL(req.url, publicUrl);
  const path = pathname.slice(CORE.length).replace(/[^/]*(@|%40)[^/]*/, () => fid.replaceAll('%', '%25'));
  return { status: permanent ? 308 : 307, json, headers: { Location: api + path + search } };
}
