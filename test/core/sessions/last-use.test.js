import { expect, test, vi } from 'vitest';
import { HOUR } from '../../../src/base/clock.js';
import { logIn, signUp } from '../../support/actors.js';
import { AUTH } from '../../support/http.js';
import { startCantus } from '../../support/servers.js';

test("a session's use costs one write an hour, and a rotation none", async () => {
  const start = Math.floor(Date.now() / 1000 / HOUR) * HOUR;
  const server = await startCantus({}, { time: { fixed: start + 100, offset: 0 } });
  const [laptop, phone] = [await signUp(server), await logIn(server, 'alice', 'phone')];
  const writes = vi.spyOn(server.home.context.store, 'writeAbout');
  const counted = async (act) => {
    writes.mockClear();
    await act();
    return writes.mock.calls.filter(([subjects]) => subjects.includes(laptop.fid)).length;
  };
  const headers = { 'user-agent': 'Mozilla/5.0 (Android 14; Mobile; rv:130.0) Gecko/130.0 Firefox/130.0' };
  const use = () => Promise.all([1, 2, 3].map(() => phone.get(`${AUTH}/whoami`, { headers })));
  expect(await counted(use)).toBe(0);
  server.advance(HOUR);
  expect([await counted(use), await counted(use)]).toEqual([1, 0]);

  server.advance(HOUR);
  let rotated;
  expect(await counted(async () => (rotated = await laptop.rotate()))).toBe(1);
  expect(await counted(() => rotated.get(`${AUTH}/whoami`))).toBe(0);
  expect((await rotated.get(`${AUTH}/sessions`)).json).toMatchObject([
    { sessionId: 'laptop', usedAt: start + 2 * HOUR },
    { sessionId: 'phone', usedAt: start + HOUR, client: 'Firefox on Android' },
  ]);
});
