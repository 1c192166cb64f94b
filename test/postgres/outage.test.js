import { expect, onTestFinished, test } from 'vitest';
import { csrFor, signUp } from '../support/actors.js';
import { eventually } from '../support/gateway.js';
import { CORE, outcome } from '../support/http.js';
import { freshEnv, startCantus } from '../support/servers.js';
import { startCluster } from './cluster.js';
import { relayTo } from './support.js';

const token = 'a-metrics-token-for-tests';

async function expectOutage(server, alice) {
  const answers = await Promise.all([
    server.get('/readyz'),
    server.get(`${CORE}/idcert/actor/${alice.fid}`),
    server.get(`${CORE}/session/auth`),
    alice.post(`${CORE}/session/idcert`, { body: await csrFor(alice.fid, alice.sessionId) }),
  ]);
  for (const answer of answers) {
    expect([...outcome(answer), answer.headers['retry-after']]).toEqual([503, 'P2_STORE_UNAVAILABLE', '1']);
    expect(answer.text).not.toContain('127.0.0.1');
  }
  expect((await server.get('/healthz')).status).toBe(200);
  expect((await server.get('/metrics', { token })).text).toContain('cantus_store_up 0');
}

async function expectRecovery(server, alice) {
  await eventually(async () => expect((await server.get('/readyz')).status).toBe(200), 60_000);
  await alice.rotate();
}

test('while the database is down requests get 503, and the server recovers with what it acknowledged', async () => {
  const cluster = await startCluster();
  onTestFinished(cluster.remove);
  // Cantus asks for a durable commit whatever the default is.
  const url = `${cluster.url}?options=-c%20synchronous_commit%3Doff`;
  const server = await startCantus(
    await freshEnv({
      CANTUS_DATABASE_URL: url,
      CANTUS_MASTER_SECRET: 'a master secret for tests',
      CANTUS_METRICS_TOKEN: token,
    }),
  );
  const alice = await (await signUp(server)).rotate();
  await cluster.crash();
  await expectOutage(server, alice);
  for (const command of ['serve', 'doctor']) {
    const { code, stdout, stderr } = await server.cli([command]);
    expect([code, stdout + stderr]).toEqual([
      1,
      expect.stringMatching(/Cannot use PostgreSQL \(.*ECONNREFUSED/),
    ]);
  }
  await cluster.start();
  await expectRecovery(server, alice);
  await eventually(() => expect(server.log).toMatch(/database is unreachable[^]*database is back/));
  expect(server.log).not.toContain(new URL(url).password);
});

test('a database that hangs gives 503 too, and holds up neither recovery nor a stop', async () => {
  const env = await freshEnv({ CANTUS_METRICS_TOKEN: token });
  const relay = await relayTo(env.CANTUS_DATABASE_URL);
  const server = await startCantus({ ...env, CANTUS_DATABASE_URL: relay.url });
  const alice = await signUp(server);
  relay.loses = () => true;
  await expectOutage(server, alice);
  relay.loses = () => false;
  await expectRecovery(server, alice);
  relay.loses = () => true;
  await server.stop();
});
