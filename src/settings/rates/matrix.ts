import { rate } from './notation.js';

export const matrixRates = {
  matrixKeyQueries: rate('servers asked about', '1000 + 300/min'),
  matrixKeyFetches: rate('requests for the keys of a server', '10 + 2/min'),
  matrixSignIns: rate('sign-ins from this address', '60 + 6/min'),
  matrixSignInsOfUser: rate('sign-ins of this user', '60 + 1/min'),
  matrixSignInsOfHomeserver: rate('sign-ins of new users of this homeserver', '3000 + 30/min'),
  matrixBindings: rate('bindings of this address', '10 + 1/min'),
  matrixUnbinds: rate('requests to unbind', '100 + 60/min'),
  matrixLookups: rate('addresses looked up', '500 + 60/min'),
};
