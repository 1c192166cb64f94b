import type { Part, Site } from '../http/kit/part.js';
import { Homeservers } from './homeservers.js';
import { KeyRing } from './keys/key-ring.js';
import { OwnKeys } from './keys/own-keys.js';
import { verifyXMatrix, type SignedRequest } from './signing/x-matrix.js';

export interface Matrix extends Part {
  serverName: string;
  /** Gives the name of the server that signed a request to this one, or throws `M_UNAUTHORIZED`. */
  verifyRequest(request: SignedRequest): Promise<string>;
}

export function createMatrix({ home }: Site): Matrix {
  const { context } = home;
  const serverName = context.domain;
  const homeservers = new Homeservers(home.outbound, context.clock);
  const keyRing = new KeyRing(context, homeservers, new OwnKeys(context));
  home.upkeep.add(() => keyRing.sweep());
  const findKey = keyRing.requestKey.bind(keyRing);
  return {
    apis: [],
    serverName,
    verifyRequest: (request) =>
      verifyXMatrix(request, { names: [serverName], members: ['destination'] }, findKey),
  };
}
