import { CantusError, invalid } from '../../base/errors.js';
import type { Parts } from '../../core/home.js';
import type { Schemas } from '../../generated/types.js';
import { localNameOf } from '../../rooms/homeserver/user-ids.js';

export type Identifier = Schemas['MatrixUserIdentifier'];

type Home = Parts<'accounts' | 'addresses'>;

/** The local name of the actor whom a login names, if there is one. */
export async function nameOf(home: Home, identifier: Identifier): Promise<string | undefined> {
  const { type, user, medium, address } = identifier;
  if (type === 'm.id.user' && user !== undefined) return byUser(home, user);
  if (type === 'm.id.thirdparty' && address !== undefined && (medium === 'email' || medium === 'msisdn')) {
    // Clients take a federation ID for an e-mail address.
    const named = address.includes('@') ? await byUser(home, address) : undefined;
    return named ?? byAddress(home, medium, address);
  }
  throw invalid(
    'M_UNKNOWN',
    'Send an "identifier" of the type m.id.user with a "user", or m.id.thirdparty with a "medium" and an "address".',
  );
}

/** Takes `alice`, `alice@example.org`, `@_cantus_alice:example.org`, and what people make of these. */
async function byUser({ accounts, context }: Home, user: string): Promise<string | undefined> {
  const [, name, sign, domain = context.domain] = /^@?([!-9;-?A-~]+)(?:([:@])(.+))?$/.exec(user.trim()) ?? [];
  if (name === undefined || domain.toLowerCase() !== context.domain) return undefined;
  const literal = name.toLowerCase();
  // An actor's name may itself begin like a Matrix user's. A federation ID always reaches that actor.
  for (const candidate of sign === '@' ? [literal] : [localNameOf(literal), literal]) {
    if (candidate !== undefined && (await accounts.byName(candidate))) return candidate;
  }
  return undefined;
}

async function byAddress(
  home: Home,
  medium: 'email' | 'msisdn',
  address: string,
): Promise<string | undefined> {
  try {
    return (await home.addresses.holderOf({ medium, address }))?.localName;
  } catch (error) {
    if (error instanceof CantusError && error.kind === 'invalid') return undefined;
    throw error;
  }
}
