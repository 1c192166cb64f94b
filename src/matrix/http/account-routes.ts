import type { Settings } from '../../settings/index.js';
import type { IdentityService } from '../identity/service.js';
import type { IdentityHandlers } from './identity-wire.js';

const VERSIONS = ['r0.1.0', 'r0.2.0', 'r0.2.1', 'r0.3.0', 'v1.1', 'v1.2', 'v1.3', 'v1.4', 'v1.5'];

export function accountRoutes({ accounts }: IdentityService, { matrixTerms }: Settings): IdentityHandlers {
  const policies = Object.fromEntries(
    matrixTerms.map(({ name, version, texts }) => [name, { ...texts, version }]),
  );
  return {
    identityVersions: () => ({ json: { versions: VERSIONS } }),
    identityV1Status: () => ({ json: {} }),
    identityV2Status: () => ({ json: {} }),
    identityV2Terms: () => ({ json: { policies } }),
    identityV2Account: ({ caller }) => ({ json: { user_id: caller.userId } }),

    async identityV2Register({ input, address }) {
      const token = await accounts.register(input.matrix_server_name, input.access_token, address);
      return { json: { token, access_token: token } };
    },

    async identityV2Logout({ caller }) {
      await accounts.logOut(caller);
      return { json: {} };
    },

    async identityV2AcceptTerms({ caller, input }) {
      await accounts.acceptTerms(caller, input.user_accepts);
      return { json: {} };
    },
  };
}
