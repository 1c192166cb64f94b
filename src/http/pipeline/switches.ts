import { notFound } from '../../base/errors.js';
import { envName, type Settings } from '../../settings/index.js';

type Switch = 'oidc' | 'matrixKeys' | 'matrixNotary' | 'matrixIdentity' | 'matrixIdentityV1';

/** Gives the handlers as they are, or, if the operator has switched them off, ones that say so. */
export function switched<Handlers extends object>(
  settings: Settings,
  name: Switch,
  handlers: Handlers,
): Handlers {
  if (settings[name]) return handlers;
  const refuse = (): never => {
    throw notFound('UNKNOWN_ROUTE', `This route is switched off by ${envName(name)}.`);
  };
  return Object.fromEntries(Object.keys(handlers).map((id) => [id, refuse])) as Handlers;
}
