import { randomBytes } from 'node:crypto';
import { readMeta, writeMeta } from '../../store/meta.js';
import type { Db } from '../../store/store.js';
import type { Context } from '../../core/context.js';
import { SERVICE_LOCALPART, USER_PREFIX } from './user-ids.js';

const RECORD = 'matrix_service_tokens';
const TOKEN_BYTES = 32;

export interface ServiceTokens {
  asToken: string;
  /** The file must have one, though the homeserver never calls Cantus. */
  hsToken: string;
}

/** The tokens of the application service. They are read anew each time, since the command may change them. */
export async function serviceTokens({ store, vault }: Context): Promise<ServiceTokens> {
  const sealed =
    (await readMeta(store.read, RECORD)) ??
    (await store.write(async (tx) => (await readMeta(tx, RECORD)) ?? renewServiceTokens(tx, vault)));
  return opened(vault, sealed);
}

/** As `serviceTokens`, but makes none where there are none. */
export async function storedServiceTokens({
  store,
  vault,
}: Pick<Context, 'store' | 'vault'>): Promise<ServiceTokens | undefined> {
  const sealed = await readMeta(store.read, RECORD);
  return sealed === undefined ? undefined : opened(vault, sealed);
}

function opened(vault: Context['vault'], sealed: string): ServiceTokens {
  const both = vault.open(Buffer.from(sealed, 'base64'), RECORD);
  return { asToken: both.toString('hex', 0, TOKEN_BYTES), hsToken: both.toString('hex', TOKEN_BYTES) };
}

/** Gives the new tokens as they are stored. */
export async function renewServiceTokens(tx: Db, vault: Context['vault']): Promise<string> {
  const sealed = vault.seal(randomBytes(2 * TOKEN_BYTES), RECORD).toString('base64');
  await writeMeta(tx, RECORD, sealed);
  return sealed;
}

/** The content of the file that makes Cantus an application service of the homeserver. */
export function registrationOf({ asToken, hsToken }: ServiceTokens, serverName: string): object {
  return {
    id: 'cantus',
    // With no URL the homeserver pushes nothing: each session syncs for itself.
    url: null,
    as_token: asToken,
    hs_token: hsToken,
    sender_localpart: SERVICE_LOCALPART,
    // This frees only the service's logins. Each user has the homeserver's usual limits.
    rate_limited: false,
    namespaces: {
      // Synapse leaves the users of an exclusive namespace out of push rules and its directory. The underscore
      // keeps others from these names, and a user that Cantus did not make is never taken for an actor's.
      users: [{ exclusive: false, regex: `^@${USER_PREFIX}[^:]+:${serverName.replaceAll('.', '\\.')}$` }],
      aliases: [],
      rooms: [],
    },
  };
}
