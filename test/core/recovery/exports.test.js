import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { alsoOn, join, withPassword } from '../../client/support.js';
import { CORE } from '../../support/http.js';
import { startCantus } from '../../support/servers.js';

/** More than the sockets between the two can hold. */
const BYTES = 24 * 1024 ** 2;

test('an export that is being downloaded ends with its session, and no other does', async () => {
  const laptop = await join(await startCantus());
  await laptop.request('POST', `${CORE}/resource/large`, { body: randomBytes(BYTES) });
  const thief = await alsoOn(laptop, 'thief');
  const [stolen, own] = [await thief.exportStream(withPassword), await laptop.exportStream(withPassword)];
  await laptop.endSession('thief', withPassword);

  expect((await new Response(own).blob()).size).toBeGreaterThan(BYTES);
  await expect(new Response(stolen).blob().then(({ size }) => size)).rejects.toThrow();
});
