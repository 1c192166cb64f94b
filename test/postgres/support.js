import pg from 'pg';
import { onTestFinished } from 'vitest';
import { freshEnv, startCantus } from '../support/servers.js';
import { startRelay } from './relay.js';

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

export async function relayTo(databaseUrl, options) {
  const relay = await startRelay(databaseUrl, options);
  onTestFinished(relay.close);
  return relay;
}
