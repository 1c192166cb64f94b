import { CantusError } from '../../base/errors.js';
import type { Api } from '../pipeline/api.js';
import type { Site } from '../pipeline/part.js';
import { polyprotoApi } from './api.js';
import type { P2Handlers } from './wire.js';
import type { ActorAddresses } from '../../core/accounts/addresses.js';
import { switched } from '../../matrix/http/switches.js';

/** Local actors' own addresses. These are polyproto routes, with its tokens and its shape of error. */
export function addressApi(site: Site, addresses: ActorAddresses): Api {
  const handlers: P2Handlers = {
    listAddresses: async ({ caller }) => ({ json: await addresses.list(caller) }),

    async detachAddress({ caller, input }) {
      await addresses.detach(caller, input);
      return { status: 204 };
    },

    ...switched<P2Handlers>(site.home.context.settings, 'matrixIdentity', {
      validateAddress: async ({ caller, input, address }) => ({
        status: 201,
        json: { sid: await addresses.validate(caller, input, address) },
      }),
      attachAddress: async ({ caller, input }) => ({
        status: 201,
        json: await addresses.attach(caller, input.sid, input.token),
      }),
    }),
  };
  const polyproto = polyprotoApi(site);
  return {
    ...polyproto,
    prefixes: [],
    handlers: handlers as Api['handlers'],
    renderError: ({ kind, code, message, details }, req) =>
      polyproto.renderError(new CantusError(kind, code.replace(/^M_/, ''), message, details), req),
  };
}
