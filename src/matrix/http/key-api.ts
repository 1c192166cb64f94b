import { defineApi, type Api, type Handlers } from '../../http/pipeline/api.js';
import type { Settings } from '../../settings/index.js';
import { renderMatrixError } from '../errors.js';
import type { KeyResponse } from '../keys/key-response.js';
import type { Notary } from '../keys/notary.js';
import type { OwnKeys } from '../keys/own-keys.js';
import { parseServerName } from '../names.js';
import { switched } from '../../http/pipeline/switches.js';

interface ServerQuery {
  input: {
    serverName: string;
    keyId?: string;
    minimum_valid_until_ts?: number;
    minimumValidUntilTs?: number;
  };
  address: string;
}

export function keyApi(settings: Settings, own: OwnKeys, notary: Notary): Api {
  const ownKeys = async (): Promise<{ json: KeyResponse }> => ({ json: await own.response() });
  const queryServer = async ({
    input,
    address,
  }: ServerQuery): Promise<{ json: { server_keys: KeyResponse[] } }> => {
    parseServerName(input.serverName);
    const query = { [input.serverName]: input.keyId === undefined ? {} : { [input.keyId]: {} } };
    const validUntil = input.minimum_valid_until_ts ?? input.minimumValidUntilTs;
    return { json: { server_keys: await notary.query(query, address, validUntil) } };
  };
  return defineApi<object>({
    prefixes: ['/_matrix/key/'],
    renderError: renderMatrixError,
    authenticate: {},
    handlers: {
      ...switched<Handlers<object>>(settings, 'matrixKeys', {
        matrixServerKeys: ownKeys,
        matrixServerKeysById: ownKeys,
      }),
      ...switched<Handlers<object>>(settings, 'matrixNotary', {
        matrixQueryServer: queryServer,
        matrixQueryServerKey: queryServer,
        matrixQueryKeys: async ({ input, address }) => ({
          json: { server_keys: await notary.query(input.server_keys, address) },
        }),
      }),
    },
  });
}
