import type { Request } from 'express';
import type { Context } from '../../core/context.js';
import { forbidden, invalid, type CantusError } from '../../base/errors.js';
import { bearerToken, defineApi, type Api, type Reply } from '../../http/pipeline/api.js';
import { renderMatrixError } from '../errors.js';
import type { Account } from '../identity/accounts.js';
import type { IdentityService } from '../identity/service.js';
import { accountRoutes } from './account-routes.js';
import { bindingRoutes, type RequestVerifier } from './binding-routes.js';
import { queryOf, type IdentityCredentials, type IdentityHandlers } from './identity-wire.js';
import { inviteRoutes } from './invite-routes.js';
import { switched } from '../../http/pipeline/switches.js';
import { validationPage, validationRoutes } from './validation-routes.js';

const VALIDATION_LINK = /^\/_matrix\/identity\/(v2|api\/v1)\/validate\/(email|msisdn)\/submitToken\/?$/;

function needsFullV1(): never {
  throw forbidden(
    'M_FORBIDDEN',
    'In API v1 this route has no authentication, so it is off unless CANTUS_MATRIX_IDENTITY_FULL_V1 is on and CANTUS_MATRIX_ALLOWED_HOMESERVERS is empty. Use /_matrix/identity/v2.',
  );
}

const WITHOUT_FULL_V1: IdentityHandlers = {
  identityV1Bind: needsFullV1,
  identityV1Lookup: needsFullV1,
  identityV1BulkLookup: needsFullV1,
  identityV1StoreInvite: needsFullV1,
};

export function identityApi(
  { settings, limiter }: Context,
  service: IdentityService,
  verify: RequestVerifier,
): Api {
  const account = (req: Request): Promise<Account> =>
    service.accounts.authenticate(bearerToken(req) ?? queryOf(req).access_token?.toString());
  const isFullV1 = settings.matrixIdentityFullV1 && settings.matrixAllowedHomeservers.length === 0;
  const handlers: IdentityHandlers = {
    ...accountRoutes(service, settings),
    ...validationRoutes(service),
    ...bindingRoutes(service, verify, limiter),
    ...inviteRoutes(service),
    ...(isFullV1 ? undefined : WITHOUT_FULL_V1),
  };
  const v1 = Object.fromEntries(Object.entries(handlers).filter(([id]) => id.startsWith('identityV1')));
  return defineApi<IdentityCredentials>({
    prefixes: ['/_matrix/identity'],
    forms: true,
    renderError: (error, req) => renderError(service, error, req),
    authenticate: switched(settings, 'matrixIdentity', {
      identityTokenBeforeTerms: account,
      identityToken: async (req: Request) => service.accounts.requireTerms(await account(req)),
    }),
    handlers: switched(settings, 'matrixIdentity', {
      ...handlers,
      ...switched(settings, 'matrixIdentityV1', v1),
    }),
  });
}

function renderError(service: IdentityService, error: CantusError, req: Request): Reply {
  if (['GET', 'HEAD'].includes(req.method) && VALIDATION_LINK.test(req.path))
    return validationPage(service, req, `Your address could not be validated. ${error.message}`);
  const isMissing = error.code === 'INVALID_INPUT' && error.message.endsWith(' is missing.');
  return renderMatrixError(isMissing ? invalid('M_MISSING_PARAMS', error.message) : error);
}
