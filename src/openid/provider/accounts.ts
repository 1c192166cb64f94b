import type { FindAccount } from 'oidc-provider';
import type { Parts } from '../../core/home.js';
import { parseFid } from '../../pki/fid.js';

export const CLAIMS = {
  openid: ['sub'],
  profile: ['name', 'preferred_username'],
  email: ['email', 'email_verified'],
};

/** What applications learn of an actor. The provider passes on only what the granted scopes name. */
export function accountFinder({ accounts, addresses }: Parts<'accounts' | 'addresses'>): FindAccount {
  return async (_, sub) => {
    const actor = await accounts.byName(parseFid(sub).localName);
    if (actor?.status !== 'active') return undefined;
    return {
      accountId: sub,
      async claims(_use, scope) {
        const attached = scope.includes('email') ? await addresses.list({ actorId: actor.id }) : [];
        const email = attached.find(({ medium }) => medium === 'email')?.address;
        const { localName } = actor;
        return {
          sub,
          name: localName,
          preferred_username: localName,
          ...(email && { email, email_verified: true }),
        };
      },
    };
  };
}
