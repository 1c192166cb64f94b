import { TOTP } from 'otpauth';
import { csrFor, logIn, PASSWORD, signUp, signUpAdmin } from '../../support/actors.js';
import { AUTH, CORE, EXT } from '../../support/http.js';
import { accepted } from './support.js';

export async function fillAccounts(server, ask) {
  const admin = await signUpAdmin(server);
  const alice = await (await signUp(server)).rotate();
  await logIn(server, 'alice', 'phone');
  const json = [{ serialNumber: alice.serial, keyData: 'sealed by its owner' }];
  await accepted(alice.post(`${CORE}/session/keymaterial`, { json }));
  await accepted(
    alice.post(`${CORE}/services`, { json: { name: 'chat', service: 'chat', url: 'https://chat.test' } }),
  );
  await accepted(admin.post(`${EXT}/admin/invites`, { json: {}, solution: PASSWORD }));
  const keyTrial = alice.complete((await alice.get(`${CORE}/challenge`)).json.trial);
  await accepted(
    alice.post(`${CORE}/abuse`, { json: { fid: admin.fid, reportText: 'Spam, ü 🎵', keyTrial } }),
  );
  const guess = { localName: 'alice', password: 'a wrong guess', csr: await csrFor(alice.fid, 'thief') };
  await server.post(`${AUTH}/login`, { json: guess });

  const firstRoot = server.now();
  server.advance(1);
  await accepted(admin.post(`${CORE}/key/server`, { solution: PASSWORD }));
  const careful = await signUp(server, 'careful');
  const { secret, recoveryCodes } = await accepted(careful.post(`${AUTH}/totp`, { solution: PASSWORD }));
  const code = new TOTP({ secret }).generate({ timestamp: server.now() * 1000 });
  await accepted(careful.post(`${AUTH}/totp/confirm`, { json: { code } }));

  await alice.post(`${CORE}/session/idcert`, { body: await csrFor(admin.fid, alice.sessionId) });

  ask(careful, `${AUTH}/recovery`);
  ask(admin, `${EXT}/admin/refused-csrs`);
  ask(server, '/ca.pem', `${CORE}/idcert/server?timestamp=${firstRoot}`, `${CORE}/idcert/actor/${alice.fid}`);
  ask(alice, `${CORE}/session/keymaterial`, `${CORE}/services/discover/${alice.fid}`);
  ask(admin, ...['actors', 'invites', 'abuse-reports', 'audit'].map((name) => `${EXT}/admin/${name}`));
  return { admin, alice, totp: { name: careful.name, secret, recoveryCode: recoveryCodes[0] } };
}

/** A stolen key that was reported, and a reset link that nobody has used yet. */
export async function fillRecovery(server, admin, ask) {
  const owner = await signUp(server, 'robbed');
  const stolen = await logIn(server, owner.name, 'stolen');
  const report = { query: { compromised: true }, solution: PASSWORD };
  await accepted(owner.post(`${EXT}/certificates/${stolen.serial}/revoke`, report));
  const { link } = await accepted(
    admin.post(`${EXT}/admin/actors/${owner.name}/reset-link`, { json: {}, solution: PASSWORD }),
  );
  ask(server, `${CORE}/idcert/actor/${owner.fid}`);
  return { revokedSerial: stolen.serial, resetSecret: new URL(link).hash.split('secret=')[1] };
}
