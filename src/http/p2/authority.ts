import type { Site } from '../pipeline/part.js';
import { pemReply, wantsPem, type P2Handlers } from './wire.js';

/** What ordinary X.509 software asks of the authority, and what administrators ask about it. */
export function authorityRoutes({ home }: Site<'authority' | 'refusals' | 'revocationLists'>): P2Handlers {
  const { authority, refusals, revocationLists } = home;
  return {
    async getRootPem({ input }) {
      const roots = input.all ? await authority.trustedRoots() : [await authority.rootAt()];
      return { ...pemReply(roots.map(({ pem }) => pem).join('')), cacheable: true };
    },

    async getCrl({ input, req, address }) {
      const asPem = wantsPem(req);
      // A DER file holds one CRL.
      const crls = await revocationLists.of(input.root ?? (asPem ? 'all' : 'current'), address);
      return {
        body: Buffer.concat(crls.map(({ pem, der }) => (asPem ? pem : der))),
        headers: {
          'Content-Type': asPem ? 'application/x-pem-file' : 'application/pkix-crl',
          Vary: 'Accept',
        },
        cacheable: true,
        version: [asPem, ...crls.map(({ tag }) => tag)].join(),
      };
    },

    adminGetKeyExposure: async () => ({ json: await authority.exposure() }),
    adminListRefusedCsrs: async ({ input }) => ({
      json: await refusals.list({ ...input, limit: input.limit ?? 100 }),
    }),
  };
}
