import { expect, test } from 'vitest';
import { startIdentity, V2 } from '../support/matrix.js';

test('sign-ins are bounded for a user and a homeserver, and strangers keep out nobody who has a token', async () => {
  const { server } = await startIdentity({
    CANTUS_RATE_LIMIT: 'on',
    CANTUS_RATES: 'matrixSignInsOfUser=2 + 1/hour,matrixSignInsOfHomeserver=3 + 1/hour',
  });
  const statuses = [];
  for (const name of ['alice', 'eager', 'eager', 'eager', 'stranger', 'newcomer', 'alice']) {
    const json = { access_token: `@${name}:hs.test`, matrix_server_name: 'hs.test' };
    statuses.push((await server.post(`${V2}/account/register`, { json })).status);
  }
  expect(statuses).toEqual([200, 200, 200, 429, 200, 429, 200]);
});
