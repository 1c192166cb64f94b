import { expect, test } from 'vitest';
import { expectStatus, signUp } from '../support/actors.js';
import { CORE } from '../support/http.js';
import { startCantus } from '../support/servers.js';

test("a stranger's control characters reach no terminal, and JSON keeps their value", async () => {
  const server = await startCantus();
  const alice = await signUp(server);
  const reportText = 'a\u009b2J\u007f\u202eb\u001b[0m\nc';
  const { trial } = (await server.get(`${CORE}/session/auth`)).json;
  const json = { fid: alice.fid, reportText, keyTrial: alice.complete(trial) };
  expectStatus(await server.post(`${CORE}/abuse`, { json }), 200);
  const { stdout } = await server.cli(['abuse', 'list', '--json']);
  expect(stdout).toMatch(/^[ -~\n]*$/);
  expect(Object.values(JSON.parse(stdout)[0])).toContain(reportText);
});
