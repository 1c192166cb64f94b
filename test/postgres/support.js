import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { freshEnv, startCantus } from '../support/servers.js';

if (!process.env.TEST_DATABASE_URL)
  throw new Error('These tests need PostgreSQL. Run: npm run test:postgres');

export async function twoNodes(env, start = startCantus) {
  const shared = await freshEnv(env);
  return Promise.all([start(shared), start(shared)]);
}

export async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

/** A relay to the database that can stop passing bytes on, as a broken network does. */
export async function relayTo(databaseUrl) {
  const url = new URL(databaseUrl);
  const { port } = url;
  const sockets = new Set();
  const relay = {
    /** Decides, for each piece that a node sends, whether it and all after it are lost. */
    loses: () => false,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1').setNoDelay();
    let lost = false;
    near.setNoDelay().on('data', (data) => (lost ||= relay.loses(data, far)) || far.write(data));
    far.on('data', (data) => lost || near.write(data));
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket);
      socket.on('error', () => undefined).on('close', () => lost || other.destroy());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    relay.cut();
    server.close();
  });
  url.port = server.address().port;
  return Object.assign(relay, { url: url.href });
}
