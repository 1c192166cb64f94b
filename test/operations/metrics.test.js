import { expect, test } from 'vitest';
import { DAY } from '../../src/base/clock.js';
import { signUpAdmin } from '../support/actors.js';
import { identify } from '../support/gateway.js';
import { CORE, outcome } from '../support/http.js';
import { startCantus } from '../support/servers.js';

const token = 'a-metrics-token-for-tests';

test('metrics are off until they have a token', async () => {
  expect(outcome(await (await startCantus()).get('/metrics', { token }))).toEqual([404, 'P2_METRICS_OFF']);
});

test("metrics count answers, connections and the root's days, for the token alone", async () => {
  const server = await startCantus({ CANTUS_METRICS_TOKEN: token });
  const admin = await signUpAdmin(server);
  for (const wrong of [undefined, admin.token, `${token}x`])
    expect(outcome(await server.get('/metrics', { token: wrong }))).toEqual([401, 'P2_WRONG_METRICS_TOKEN']);
  await identify(admin);
  await server.get(`${CORE}/idcert/actor/${admin.fid}`);
  await server.get('/a-path-of-any-name');
  server.advance(10 * DAY);

  const { text } = await server.get('/metrics', { token });
  const values = Object.fromEntries(text.split('\n').map((line) => line.split(' ')));
  expect(values).toMatchObject({
    'cantus_http_requests_total{operation="getActorCertificates",status="200"}': '1',
    'cantus_http_requests_total{operation="getMetrics",status="401"}': '3',
    'cantus_http_requests_total{operation="unknown",status="404"}': '1',
    'cantus_http_request_duration_seconds_count{operation="getActorCertificates"}': '1',
    cantus_gateway_connections: '1',
    cantus_store_up: '1',
    process_resident_memory_bytes: expect.any(String),
  });
  expect(Number(values.cantus_root_days_left)).toBeCloseTo(3 * 365 - 10, 1);
  expect(text + server.log).not.toContain(token);
});

test('a refusal is logged as JSON under the request ID that its caller got', async () => {
  const server = await startCantus();
  const { headers } = await server.get(`${CORE}/idcert/actor/nobody@localhost`);
  expect(server.log.trim().split('\n').map(JSON.parse)).toContainEqual(
    expect.objectContaining({
      requestId: headers['x-request-id'],
      operation: 'getActorCertificates',
      status: 404,
    }),
  );
});
