import type { Part, Site } from '../http/pipeline/part.js';
import { Homeservers, systemSrv } from './homeservers.js';
import { identityApi } from './http/identity-api.js';
import { keyApi } from './http/key-api.js';
import { IdentityService } from './identity/service.js';
import { KeyRing } from './keys/key-ring.js';
import { Notary } from './keys/notary.js';
import { OwnKeys } from './keys/own-keys.js';
import { verifyXMatrix, type Audience, type SignedRequest } from './signing/x-matrix.js';

export interface Matrix extends Part {
  serverName: string;
  /** Gives the name of the server that signed a request to this one, or throws `M_UNAUTHORIZED`. */
  verifyRequest(request: SignedRequest): Promise<string>;
}

export function createMatrix(site: Site<'mail' | 'outbound' | 'upkeep' | 'validations'>): Matrix {
  const { context, outbound, upkeep } = site.home;
  const serverName = context.domain;
  const base = context.settings.matrixUpstream;
  const homeservers = new Homeservers(
    outbound,
    context.clock,
    systemSrv,
    base ? { serverName, base } : undefined,
  );
  const ownKeys = new OwnKeys(context);
  const keyRing = new KeyRing(context, homeservers, ownKeys);
  const identity = new IdentityService(site, homeservers, ownKeys);
  upkeep.add(() => keyRing.sweep());

  const verifierFor = (audience: Audience) => (request: SignedRequest) =>
    verifyXMatrix(request, audience, (server, keyId) => keyRing.requestKey(server, keyId));
  // A homeserver knows an identity server by its URL, and Synapse signs that as `destination_is`.
  const verifyAsIdentityServer = verifierFor({
    names: [serverName, site.publicUrl.replace(/^https?:\/\//, '')],
    members: ['destination_is', 'destination'],
  });
  return {
    apis: [
      keyApi(context.settings, ownKeys, new Notary(context, keyRing, ownKeys)),
      identityApi(context, identity, verifyAsIdentityServer),
    ],
    serverName,
    verifyRequest: verifierFor({ names: [serverName], members: ['destination'] }),
    close: () => identity.onbind.close(),
  };
}
