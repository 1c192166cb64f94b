import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { Agent, buildConnector } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { isBypassed, throughProxy } from '../../src/federation/proxy.js';
import { listenTls } from '../support/matrix-tls.js';
import { cantus, listen, spawnCantus, startCantus, tempDir } from '../support/servers.js';
import { PASSWORD, signUp } from '../support/actors.js';
import { CORE } from '../support/http.js';

/** A proxy that notes what it is `asked` for, and leads every tunnel to one loopback port. With none, it refuses. */
async function startProxy(port) {
  const proxy = { ...(await listen()), asked: [], logins: [] };
  proxy.server.on('connect', (req, socket) => {
    proxy.asked.push(req.url);
    proxy.logins.push(atob(req.headers['proxy-authorization']?.slice(6) ?? ''));
    socket.on('error', () => undefined);
    if (!port) return socket.end('HTTP/1.1 407 Who?\r\n\r\n');
    const target = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    target
      .on('error', () => socket.destroy())
      .pipe(socket)
      .pipe(target);
    onTestFinished(() => void [socket.destroy(), target.destroy()]);
  });
  return proxy;
}

/** A server for other.test, at an HTTPS address on loopback. */
async function secureServer() {
  let server;
  const { port, certificateFile } = await listenTls('IP:127.0.0.1', (req, res) => {
    const answer = (reply) => reply.pipe(res.writeHead(reply.statusCode, reply.headers));
    req.pipe(request(server.url + req.url, { method: req.method, headers: req.headers }, answer));
  });
  const url = `https://127.0.0.1:${port}`;
  server = await startCantus({ CANTUS_DOMAIN: 'other.test', CANTUS_PUBLIC_URL: url });
  return { server, port, env: { CANTUS_PEERS: `other.test=${url}`, NODE_EXTRA_CA_CERTS: certificateFile } };
}

test('a server reaches another through its proxy, with a password as it was typed', async () => {
  const { server: other, port, env } = await secureServer();
  const bob = await signUp(other, 'bob');
  const proxy = await startProxy(port);
  const home = await spawnCantus({ ...env, CANTUS_OUTBOUND_PROXY: proxy.url.replace('//', '//me:p#w@') });
  expect((await home.get(`${CORE}/idcert/actor/${bob.fid}`)).text).toContain(JSON.stringify(bob.pem));
  expect([new Set(proxy.asked), new Set(proxy.logins)]).toEqual([
    new Set([`127.0.0.1:${port}`]),
    new Set(['me:p#w']),
  ]);
});

test.each(['', '*'])(
  'with a proxy and the exceptions "%s", the guard still refuses loopback',
  async (exceptions) => {
    const proxy = await startProxy();
    const { home } = await startCantus({
      CANTUS_OUTBOUND_PROXY: proxy.url,
      CANTUS_OUTBOUND_NO_PROXY: exceptions,
    });
    for (const host of ['localhost', '127.0.0.1'])
      await expect(home.outbound.request({ url: `https://${host}:${proxy.port}/` })).rejects.toThrow(
        /not public/,
      );
    expect(proxy.asked).toEqual([]);
  },
);

test('the proxy is asked for the address that was checked, and TLS is for the name', async () => {
  const { port, certificateFile } = await listenTls('DNS:a.test', (_, res) => res.end('Hello'));
  const { url, asked } = await startProxy(port);
  const proxy = { url, bypass: [], timeoutMs: 60_000, resolve: () => Promise.resolve(['127.0.0.1']) };
  const agent = new Agent({
    connect: throughProxy(buildConnector({ ca: readFileSync(certificateFile) }), proxy),
  });
  onTestFinished(() => agent.destroy());
  const get = (name) => agent.request({ origin: `https://${name}:${port}`, path: '/', method: 'GET' });
  expect(await (await get('a.test')).body.text()).toBe('Hello');
  await expect(get('b.test')).rejects.toThrow(/altnames/);
  expect(new Set(asked)).toEqual(new Set([`127.0.0.1:${port}`]));
});

test('the client command honours HTTPS_PROXY and NO_PROXY, and names a proxy that refuses', async () => {
  const { port, env } = await secureServer();
  const [working, refusing] = [await startProxy(port), await startProxy()];
  const CANTUS_CLIENT_DIR = tempDir();
  const client = (line, proxying) =>
    cantus(['client', ...line.split(' ')], {
      env: { ...env, CANTUS_CLIENT_DIR, ...proxying },
      input: PASSWORD,
    });
  expect(await client('register bob@other.test', { HTTPS_PROXY: working.url })).toMatchObject({ code: 0 });
  expect(working.asked).toContain(`127.0.0.1:${port}`);
  expect(
    await client('sessions', { HTTPS_PROXY: refusing.url, NO_PROXY: 'a.test, 127.0.0.0/8' }),
  ).toMatchObject({ code: 0 });
  expect(refusing.asked).toEqual([]);
  expect((await client('sessions', { https_proxy: refusing.url })).stderr).toMatch(/the proxy at .* \(407\)/);
});

test.each([
  ['a.test', 'a.test', true],
  ['a.test', 'id.a.test', true],
  ['.a.test', 'a.test', true],
  ['*.a.test', 'id.a.test.', true],
  ['a.test', 'nota.test', false],
  ['a.test:443', 'a.test', true],
  ['a.test:8448', 'a.test', false],
  ['::1', '[::1]', true],
  ['[::1]:443', '::1', true],
  ['127.0.0.0/8', '[::1]', false],
  ['0.1', '127.0.0.1', false],
])('the exception %s covers %s: %s', (entry, host, covered) => {
  expect(isBypassed([entry], host, '443')).toBe(covered);
});
