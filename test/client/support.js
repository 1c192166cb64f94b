import { Server } from '../../src/client/index.js';
import { PASSWORD } from '../support/actors.js';

/** Client options that reach these servers, on the clock of the first. */
export const reaching = (...servers) => ({
  peers: Object.fromEntries(servers.map(({ domain, url }) => [domain, url])),
  clock: servers[0].now,
});

export async function join(home, { localName = 'alice', options = reaching(home), ...login } = {}) {
  const server = await Server.discover(home.domain, options);
  await server.register({ localName, password: login.password ?? PASSWORD });
  return server.logIn({ localName, password: PASSWORD, sessionId: 'laptop', ...login });
}

export const alsoOn = (session, sessionId) =>
  session.server.logIn({ localName: session.fid.split('@')[0], password: PASSWORD, sessionId });

export const withPassword = { secondFactor: PASSWORD };

/** The code of the error that a promise ends in. */
export const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    (error) => error.code ?? error,
  );

/** A `fetch` that lets `change` replace the JSON of the answers whose URL matches. */
export const altering = (pattern, change) => async (url, init) => {
  const response = await fetch(url, init);
  return pattern.test(url) && response.ok
    ? Response.json(await change(await response.json(), init))
    : response;
};

export async function deposit(session, contents) {
  const json = await Promise.all(contents.map((content) => session.sign(content)));
  await session.request('POST', '/.p2/cantus/v1/messages', { json });
}

export const ledgerOf = (session) =>
  session.request('GET', '/.p2/cantus/v1/messages', { query: { limit: 1000 } });
