import path from 'node:path';
import { expect, test } from 'vitest';
import { register } from '../support/actors.js';
import { dump, SQLITE } from '../support/dump.js';
import { channelPath, gridId, gridLogIn, ok, startWithStandIn } from '../support/rooms.js';
import { freshEnv } from '../support/servers.js';
import './support.js';

test('after db copy, a Grid token has the same user, device and transactions', async () => {
  const { server, upstream } = await startWithStandIn(SQLITE);
  upstream.answer = () => ({ event_id: `$${upstream.calls.length}` });
  await register(server, 'alice');
  const alice = await gridLogIn(server, 'alice');
  const events = `${channelPath(gridId('#', 'r@far.test'))}/timelines/events`;
  const send = (txnId) => ok(alice.post(`${events}/${txnId}`, { json: { type: 'g.c.topic', scope: '' } }));
  const first = await send(1);
  await server.stop();
  const { CANTUS_DATABASE_URL } = await freshEnv();
  expect((await server.cli(['db', 'copy'], { env: { CANTUS_DATABASE_URL } })).code).toBe(0);
  expect(await dump({ CANTUS_DATABASE_URL })).toEqual(await dump(server.env));

  const CANTUS_MASTER_SECRET_FILE = path.join(server.env.CANTUS_DATA_DIR, 'master.secret');
  await server.restart({ CANTUS_DATABASE_URL, CANTUS_MASTER_SECRET_FILE });
  expect(await send(1)).toEqual(first);
  expect(await send(2)).not.toEqual(first);
  expect(upstream.tokens.size).toBe(1);
});
