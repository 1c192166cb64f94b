import { expect, test } from 'vitest';
import { Server } from '../../src/client/index.js';
import { federation, listen, startCantus } from '../support/servers.js';
import { altering, codeOf, join, reaching } from './support.js';

/** A `fetch` that answers for these origins with a test's server or with JSON, and reaches nothing else. */
const internet = (origins) => async (address, init) => {
  const { origin, pathname, search } = new URL(address);
  const site = origins[origin];
  if (!site) throw new TypeError('fetch failed');
  if (site.url) return fetch(site.url + pathname + search, init);
  return site[pathname] ? Response.json(site[pathname]) : new Response('Not here', { status: 404 });
};

test('a server is found at its domain or through .well-known, and must have a root for that domain', async () => {
  const home = await startCantus({ CANTUS_DOMAIN: 'home.test' });
  const discover = (domain, origins) => Server.discover(domain, { fetch: internet(origins) });
  const pointer = (api) => ({ '/.well-known/polyproto-core': { api } });
  expect((await discover('Home.Test', { 'https://home.test': home })).url).toBe('https://home.test');
  const elsewhere = { 'https://home.test': pointer('id.test/.p2/core/'), 'https://id.test': home };
  expect((await discover('home.test', elsewhere)).url).toBe('https://id.test');
  expect(
    await codeOf(
      discover('other.test', { 'https://other.test': pointer('id.test'), 'https://id.test': home }),
    ),
  ).toBe('WRONG_DOMAIN');
  expect(
    await codeOf(
      discover('home.test', { 'https://home.test': pointer('http://id.test'), 'http://id.test': home }),
    ),
  ).toBe('INSECURE_API');
  expect(await codeOf(discover('home.test', {}))).toBe('UNREACHABLE');
});

test('.well-known is followed through redirects, but never off HTTPS or without end', async () => {
  const home = await startCantus({ CANTUS_DOMAIN: 'home.test' });
  const pointer = { '/to': { api: 'id.test' } };
  const rest = internet({ 'https://www.test': pointer, 'http://www.test': pointer, 'https://id.test': home });
  const redirectingTo = (location) => (url, init) => {
    if (url !== 'https://home.test/.well-known/polyproto-core') return rest(url, init);
    if (init.redirect === 'follow') return rest(location, init);
    return Promise.resolve(new Response(null, { status: 301, headers: { location } }));
  };
  const discover = (location) => Server.discover('home.test', { fetch: redirectingTo(location) });
  expect((await discover('https://www.test/to')).url).toBe('https://id.test');
  expect(await codeOf(discover('http://www.test/to'))).toBe('UNREACHABLE');
  expect(await codeOf(discover('polyproto-core'))).toBe('UNREACHABLE');
});

test('localhost is where a server with no settings listens', async () => {
  const fetch = internet({ 'http://127.0.0.1:8080': await startCantus() });
  expect((await Server.discover('localhost', { fetch })).url).toBe('http://127.0.0.1:8080');
});

test('an actor logs in on a foreign server', async () => {
  const [home, host] = await federation(['home.test', 'host.test']);
  const alice = await join(home, { options: reaching(home, host) });
  const visit = await alice.visit('host.test');
  expect(await visit.whoAmI()).toMatchObject({ fid: 'alice@home.test', local: false });
  await visit.logOut();
  expect((await alice.whoAmI()).local).toBe(true);
});

test("nothing is signed that is another server's challenge, or no challenge", async () => {
  const [home, host, third] = await federation(['home.test', 'host.test', 'third.test']);
  let trial;
  const relaying = altering(/session\/auth$/, () => ({ trial }));
  const sent = [];
  const fetch = (url, init) => (sent.push(init.method), relaying(url, init));
  const alice = await join(home, { options: { ...reaching(home, host), fetch } });
  sent.length = 0;
  const refusals = [
    [(await third.get('/.p2/core/v1/session/auth')).json.trial, 'FOREIGN_CHALLENGE'],
    ['polyproto-message-v1\nI owe the host a great deal', 'BAD_ANSWER'],
    ['1'.repeat(40), 'BAD_ANSWER'],
    [undefined, 'BAD_ANSWER'],
  ];
  for (const [given, code] of refusals) {
    trial = given;
    expect(await codeOf(alice.visit('host.test'))).toBe(code);
  }
  expect(sent).not.toContain('POST');
});

test('a password does not follow a redirect, and an endless answer is cut off', async () => {
  const paths = [];
  const { url } = await listen((req, res) => {
    paths.push(req.url);
    if (req.method === 'POST') res.writeHead(307, { location: '/elsewhere' }).end();
    else res.end(Buffer.alloc(17 * 1024 * 1024));
  });
  const server = new Server('home.test', url);
  expect(await codeOf(server.register({ localName: 'alice', password: 'a password' }))).toBe('HTTP_307');
  expect(paths).toEqual(['/.p2/auth/v1/register']);
  expect(await codeOf(server.info())).toBe('ANSWER_TOO_LARGE');
});
