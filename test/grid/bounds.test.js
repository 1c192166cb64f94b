import { expect, test } from 'vitest';
import { signUp } from '../support/actors.js';
import { channelPath, gridId, startWithStandIn } from '../support/rooms.js';

test("an actor's state events, whose transactions are stored, have a rate, and a retry is free", async () => {
  const limited = { CANTUS_RATE_LIMIT: 'on', CANTUS_RATES: 'gridStateEvents=2 + 1/hour' };
  const { server, upstream } = await startWithStandIn(limited);
  const alice = await signUp(server);
  upstream.answer = () => ({ event_id: '$a:far.test' });
  const json = { type: 'g.c.topic', scope: '', content: {} };
  const timeline = `${channelPath(gridId('#', 'r@far.test'))}/timelines/events`;
  const statuses = [];
  for (const id of [1, 2, 3, 1]) statuses.push((await alice.post(`${timeline}/${id}`, { json })).status);
  expect(statuses).toEqual([200, 200, 429, 200]);
});
