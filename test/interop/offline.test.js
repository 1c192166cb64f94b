import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { CORE } from '../support/http.js';
import { listen, spawnCantus } from '../support/servers.js';
import { offline } from './checkers.js';

test('a server that is kept offline connects only to the ports that the test names', async () => {
  const reached = [];
  const peer = (name) =>
    listen((req, res) => {
      reached.push(name);
      res.writeHead(500).end();
    });
  const [named, other] = [await peer('named'), await peer('other')];
  const server = await spawnCantus({
    ...offline([named.url]),
    CANTUS_PEERS: `named.test=${named.url},other.test=${other.url}`,
  });
  for (const domain of ['named.test', 'other.test'])
    expect((await server.get(`${CORE}/idcert/actor/bob@${domain}`)).status).toBe(502);
  expect([...new Set(reached)]).toEqual(['named']);
});

test('a process that is kept offline resolves no name', async () => {
  const nameServer = createSocket('udp4').bind(0, '127.0.0.1');
  await once(nameServer, 'listening');
  onTestFinished(() => void nameServer.close());
  const script = `
    import { lookup } from 'node:dns';
    import { Resolver } from 'node:dns/promises';
    const resolver = new Resolver({ timeout: 100, tries: 1 });
    resolver.setServers(['127.0.0.1:${nameServer.address().port}']);
    await resolver.resolveSrv('localhost').catch((error) => console.log(error.message));
    lookup('localhost', (error) => console.log(error?.message));`;
  const args = ['--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: offline() });
  expect(stdout).toBe('kept offline\nkept offline\n');
});
